"""Trials, expert opinion, and sources that disagree."""
