"""The Wearcast service: events, engine, store, API and commands.

Its public surface is the command line, the events, the HTTP routes and the metrics. The modules are private.
"""
