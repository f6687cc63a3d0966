"""Extremely randomised trees (Geurts et al. 2006): grown by scikit-learn, and kept as plain arrays."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints, Singles
from wearcast.prognostics.hazard.moments import FOLDS

Places: TypeAlias = np.ndarray[Any, np.dtype[np.int32]]
IN_A_GROUP = 12
_LEAF, _FEATURE_SHARE, _MOST_FEATURES = 4, 0.3, 40


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees, depth first, so that a node's lower branch is the next node.

    A leaf has the ``feature`` −1, and its number in ``upper``. The trees come in groups, and group g
    never saw the units of fold g.
    """

    roots: Places
    feature: Places
    threshold: Singles
    upper: Places

    @property
    def leaf_count(self) -> int:
        return int((self.feature < 0).sum())

    def leaves(self, rows: Singles, folds: Ints | None = None) -> Places:
        """``[row, tree]``: where each row ends up. With its fold, only in the trees that never saw that."""
        found = _descend(rows, self.roots, self.feature, self.threshold, self.upper)
        if folds is None:
            return found
        return found.reshape(len(rows), FOLDS, IN_A_GROUP)[np.arange(len(rows)), folds]

    def members(self, rows: Singles, folds: Ints) -> tuple[Ints, Places]:
        """Each pair of a training row and a leaf that was grown from it."""
        used = folds[:, None] != np.arange(FOLDS * IN_A_GROUP) // IN_A_GROUP
        return np.nonzero(used)[0], self.leaves(rows)[used]


def grow(rows: Singles, targets: Floats, weights: Floats, folds: Ints) -> Forest:
    from sklearn.tree import ExtraTreeRegressor  # slow to load, and a service that only scores never needs it

    tried, trees = int(np.clip(_FEATURE_SHARE * rows.shape[1], 2, _MOST_FEATURES)), []
    for fold in range(FOLDS):
        kept = folds != fold
        data = np.asfortranarray(rows[kept]), targets[kept], weights[kept]
        for seed in range(IN_A_GROUP * fold, IN_A_GROUP * (fold + 1)):
            tree = ExtraTreeRegressor(min_samples_leaf=_LEAF, max_features=tried, random_state=seed)
            trees.append(tree.fit(*data, check_input=False).tree_)
    return as_forest(trees)


def as_forest(trees: list[Any]) -> Forest:
    """From scikit-learn's ``tree_`` objects."""
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    feature = np.concatenate([tree.feature for tree in trees]).clip(-1)
    upper = np.concatenate([tree.children_right + root for tree, root in zip(trees, roots, strict=True)])
    upper[feature < 0] = np.arange((feature < 0).sum())
    exact = np.concatenate([tree.threshold for tree in trees])
    threshold = exact.astype(np.float32)
    threshold = np.where(threshold > exact, np.nextafter(threshold, np.float32(-np.inf)), threshold)
    return Forest(roots.astype(np.int32), feature.astype(np.int32), threshold, upper.astype(np.int32))


@kernel
def _descend(rows: Singles, roots: Places, feature: Places, threshold: Singles, upper: Places) -> Places:
    found = np.empty((len(rows), len(roots)), np.int32)
    for tree in range(len(roots)):  # a tree at a time, as one fits in the cache
        for row in range(len(rows)):
            node = np.int64(roots[tree])
            while feature[node] >= 0:
                node = node + 1 if rows[row, feature[node]] <= threshold[node] else upper[node]
            found[row, tree] = upper[node]
    return found
