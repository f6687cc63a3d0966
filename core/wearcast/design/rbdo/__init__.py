"""Reliability-based design optimisation (RBDO), and its Bayesian forms."""
