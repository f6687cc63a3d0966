"""One deterministic fold, (asset state, events) → asset state, and the assessment of its result.

Nothing here does I/O or reads a clock.
"""
