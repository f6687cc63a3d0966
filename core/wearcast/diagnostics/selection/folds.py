"""Which rows are held out together. Neighbours are correlated, so rows are never dealt out at random."""

import numpy as np

from wearcast._types import Ints

FOLDS = 5
# Few long blocks hold out whole phases of a run, such as a fault's onset, and understate detectability.
# Many short ones leak. benchmarks/sensors/blocks.py measures both errors.
_MOST_BLOCKS_A_FOLD = 4
_SHORTEST_BLOCK = 20


def assign_folds(truth: Ints, groups: Ints | None, blocks: int | None = None) -> tuple[Ints, list[int]]:
    """Each row's fold, and the states that are cut into blocks of consecutive rows.

    A group stays whole. A state that would be left with under two rows to learn from, as when it was
    seen in one group only, is cut into blocks instead, which are dealt to the folds in turn.
    """
    fold = np.zeros(len(truth), np.int64) if groups is None else _deal(truth, groups)
    blocked = []
    for state in range(truth.max() + 1):
        rows = np.flatnonzero(truth == state)
        if len(rows) - np.bincount(fold[rows]).max() < 2:
            rounds = np.clip(len(rows) // (FOLDS * _SHORTEST_BLOCK), 1, _MOST_BLOCKS_A_FOLD)
            fold[rows] = np.arange(len(rows)) * min(blocks or FOLDS * rounds, len(rows)) // len(rows) % FOLDS
            blocked.append(state)
    return fold, blocked


def _deal(truth: Ints, groups: Ints) -> Ints:
    """Each group in turn, largest first, goes to the fold that has least of its states."""
    shares = np.zeros((groups.max() + 1, truth.max() + 1))
    np.add.at(shares, (groups, truth), 1 / np.bincount(truth)[truth])
    load = np.zeros((FOLDS, shares.shape[1]))
    fold = np.zeros(len(shares), np.int64)
    for group in np.argsort(-shares.sum(axis=1), kind="stable"):
        fold[group] = np.lexsort((load.sum(axis=1), load @ shares[group]))[0]
        load[fold[group]] += shares[group]
    return fold[groups]
