"""Remaining life by Bayesian similarity to past lives."""
