"""The stack's two members that read features: a forest of neighbours, and a ridge regression."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from wearcast._jit import kernel
from wearcast._types import Floats, Ints, Singles
from wearcast.prognostics.hazard.moments import FOLDS, Moments
from wearcast.prognostics.hazard.trees import Forest, Places, grow
from wearcast.prognostics.remaining_life import INNER_LEVELS

Bytes: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
_BINS = 96
_ORIGIN = 0.2  # of a typical life: errors are relative above it, and absolute below
_PENALTIES = (1e-3, 1e-2, 0.05, 0.25, 1.0, 5.0)
_BANDS = 6


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A Kaplan-Meier estimate over the training rows that share a leaf with the unit.

    ``outcomes[starts[leaf]:starts[leaf + 1]]`` are a leaf's rows: twice the bin of the life left, plus one
    for a failure. ``edges`` bound the bins. Past them all the hazard is constant, with mean ``tail``.
    """

    forest: Forest
    starts: Places
    outcomes: Bytes
    edges: Floats
    tail: float

    def quantiles(self, rows: Singles, folds: Ints | None = None) -> Floats:
        leaves = self.forest.leaves(rows, folds)
        return _kaplan_meier(leaves, self.starts, self.outcomes, self.edges, self.tail, INNER_LEVELS)


def fit_neighbours(rows: Singles, moments: Moments, likely: Floats, tail: float) -> Neighbours:
    """``likely`` is the life left, with a guess for what came after a life was censored. It guides splits."""
    forest = grow(rows, np.sqrt(likely), moments.shares, moments.folds)
    edges = np.linspace(0, 1, _BINS + 1) ** 2 * max(moments.left.max() * 1.001, 1e-3 * tail)
    codes = 2 * (np.searchsorted(edges, moments.left, "right") - 1) + moments.failed
    members, leaves = forest.members(rows, moments.folds)
    starts = np.append(0, np.cumsum(np.bincount(leaves, minlength=forest.leaf_count))).astype(np.int32)
    outcomes = codes[members[np.argsort(leaves, kind="stable")]].astype(np.uint8)
    return Neighbours(forest, starts, outcomes, edges, tail)


@kernel
def _kaplan_meier(
    leaves: Places, starts: Places, outcomes: Bytes, edges: Floats, tail: float, levels: Floats
) -> Floats:
    quantiles, weights = np.empty((len(leaves), len(levels))), np.empty(2 * len(edges))
    for row in range(len(leaves)):
        for code in range(len(weights)):
            weights[code] = 0.0
        for tree in range(leaves.shape[1]):
            start, stop = starts[leaves[row, tree]], starts[leaves[row, tree] + 1]
            weight = 1 / (stop - start)
            for member in range(start, stop):
                weights[outcomes[member]] += weight
        at_risk, survival, level, last = float(leaves.shape[1]), 1.0, 0, 0.0
        for k in range(len(edges) - 1):
            censored, failed = weights[2 * k], weights[2 * k + 1]
            if censored + failed > 0:
                after = survival * max(1 - failed / max(at_risk, 1e-12), 0.0)
                while level < len(levels) and 1 - levels[level] > after:
                    share = (survival - 1 + levels[level]) / (survival - after)
                    quantiles[row, level] = edges[k] + share * (edges[k + 1] - edges[k])
                    level += 1
                at_risk, survival, last = at_risk - censored - failed, after, edges[k + 1]
        for rest in range(level, len(levels)):
            quantiles[row, rest] = last + tail * np.log(survival / (1 - levels[rest]))
    return quantiles


@dataclass(frozen=True, eq=False)
class Regression:
    """Of log(life left + ``origin``) on the features, and on their products with age.

    ``limits`` hold each feature to its range in training. ``errors`` has the quantiles of the held-out
    errors around each of the predictions in ``bands``.
    """

    origin: float
    limits: Floats
    centres: Floats
    gains: Floats
    weights: Floats  # [feature, plain or with age]
    intercept: float
    bands: Floats
    errors: Floats

    def quantiles(self, rows: Singles) -> Floats:
        scores = (np.clip(rows, *self.limits) - self.centres) * self.gains
        plain, with_age = np.einsum("ij,jk->ki", scores, self.weights)
        return self.around(self.intercept + plain + with_age * scores[:, 0])

    def around(self, predicted: Floats) -> Floats:
        predicted = np.clip(predicted, np.log(self.origin), self.bands[-1] + 0.3)
        place = np.interp(predicted, self.bands, np.arange(len(self.bands)))
        low = np.minimum(place.astype(int), len(self.bands) - 2)
        errors = self.errors[low] + (place - low)[:, None] * (self.errors[low + 1] - self.errors[low])
        return np.asarray(np.maximum(np.exp(predicted[:, None] + errors) - self.origin, 0))


def fit_regression(
    rows: Singles, moments: Moments, likely: Floats, scale: float
) -> tuple[Regression, Floats]:
    """And its quantiles for each row, from the fit that left the row's fold out."""
    shares, origin = moments.shares / moments.shares.sum(), _ORIGIN * scale
    centres = shares @ rows
    spreads = np.sqrt(shares @ (rows - centres) ** 2)
    gains = np.where(spreads > 1e-6 * (1 + np.abs(centres)), 1 / np.maximum(spreads, 1e-300), 0.0)
    scores, target = (rows - centres) * gains, np.log(likely + origin)
    design = np.column_stack([scores, scores * scores[:, :1], np.full(len(rows), 1e3)])  # so barely penalised
    folds = [moments.folds == fold for fold in range(FOLDS)]
    grams = [(design[held].T * shares[held]) @ design[held] for held in folds]
    sums = [(shares * target)[held] @ design[held] for held in folds]
    gram, total, unit = np.sum(grams, axis=0), np.sum(sums, axis=0), np.eye(design.shape[1])
    tried = np.empty((len(_PENALTIES), len(rows)))
    for held, own_gram, own_sum in zip(folds, grams, sums, strict=True):
        for number, penalty in enumerate(_PENALTIES):
            tried[number, held] = design[held] @ np.linalg.solve(
                gram - own_gram + penalty * unit, total - own_sum
            )
    tried = np.clip(tried, np.log(origin), target.max())
    best = int(np.argmin((tried - target) ** 2 @ shares))
    fit, predicted = np.linalg.solve(gram + _PENALTIES[best] * unit, total), tried[best]
    bands = np.quantile(predicted, np.linspace(0.02, 0.98, _BANDS)) + 1e-9 * np.arange(_BANDS)
    misses = np.log(moments.left + origin) - predicted
    order = np.argsort(misses)
    errors = [
        _error_quantiles(
            misses[order], moments.failed[order], (shares * np.interp(predicted, bands, peak))[order]
        )
        for peak in np.eye(_BANDS) + 0.01
    ]
    limits = np.array([rows.min(axis=0), rows.max(axis=0)], float)
    weights = np.ascontiguousarray(fit[:-1].reshape(2, -1).T)
    regression = Regression(
        origin, limits, centres, gains, weights, float(1e3 * fit[-1]), bands, np.array(errors)
    )
    return regression, regression.around(predicted)


def _error_quantiles(misses: Floats, failed: Any, weights: Floats) -> Floats:
    """By Kaplan-Meier, as a censored life's error is only a lower bound. The ``misses`` rise."""
    below = 1 - np.cumprod(1 - weights * failed / np.cumsum(weights[::-1])[::-1])
    beyond = np.log(np.maximum((1 - below[-1]) / (1 - INNER_LEVELS), 1))
    return np.asarray(
        misses[np.searchsorted(below, INNER_LEVELS).clip(max=len(misses) - 1)] + np.log1p(beyond)
    )
