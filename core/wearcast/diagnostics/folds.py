"""Which rows are held out together. Neighbours are correlated, so rows are never dealt out at random."""

import numpy as np

from wearcast._types import Ints


def assign_folds(truth: Ints, groups: Ints | None, folds: int) -> tuple[Ints, list[int]]:
    """Each row's fold, and the states that are cut into blocks of consecutive rows.

    A group stays whole. A state that would be left with under two rows to learn from, as when it was
    seen in one group only, is cut into blocks instead.
    """
    fold = np.zeros(len(truth), np.int64) if groups is None else _deal(truth, groups, folds)
    blocked = []
    for state in range(truth.max() + 1):
        rows = np.flatnonzero(truth == state)
        if len(rows) - np.bincount(fold[rows]).max() < 2:
            fold[rows] = np.arange(len(rows)) * folds // len(rows)
            blocked.append(state)
    return fold, blocked


def _deal(truth: Ints, groups: Ints, folds: int) -> Ints:
    """Each group in turn, largest first, goes to the fold that has least of its states."""
    shares = np.zeros((groups.max() + 1, truth.max() + 1))
    np.add.at(shares, (groups, truth), 1 / np.bincount(truth)[truth])
    load = np.zeros((folds, shares.shape[1]))
    fold = np.zeros(len(shares), np.int64)
    for group in np.argsort(-shares.sum(axis=1), kind="stable"):
        fold[group] = np.lexsort((load.sum(axis=1), load @ shares[group]))[0]
        load[fold[group]] += shares[group]
    return fold[groups]
