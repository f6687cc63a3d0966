"""The hazard model: P(failure within h) at a few short horizons, from a forest with Platt scaling."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from wearcast._jit import kernel
from wearcast._types import Bools, Floats, Ints, Singles
from wearcast.prognostics.evaluation.scores import outcomes
from wearcast.prognostics.hazard.moments import Moments
from wearcast.prognostics.hazard.trees import Forest, grow
from wearcast.prognostics.remaining_life import LEVELS, failure_probabilities, quantiles_at

HORIZONS = np.array([0.01, 0.025, 0.06, 0.15])  # in typical lives
_FLOOR = 0.002  # of a forest's vote, before its logit is taken
_SUREST = 0.995
_LEAST_EFFECT = 0.15  # the share of the chance that must go with a sign, for it to be named


@dataclass(frozen=True, eq=False)
class Hazard:
    """``votes[leaf, horizon]`` is the share of the leaf's rows that failed within the horizon.

    ``scaling`` has a row of intercept and slope for each horizon, and ``usual`` is an ordinary unit's row.
    """

    horizons: Floats
    forest: Forest
    votes: Singles
    scaling: Floats
    usual: Singles

    def chances(self, rows: Singles, folds: Ints | None = None) -> Floats:
        """``[row, horizon]``. With each row's fold, by the trees that never saw it."""
        odds = _logits(self.votes.take(self.forest.leaves(rows, folds), axis=0).mean(axis=1, dtype=float))
        chances = np.clip(expit(self.scaling[:, 0] + self.scaling[:, 1] * odds), 1e-6, _SUREST)
        return np.asarray(np.maximum.accumulate(chances, axis=1))

    def reshape(self, quantiles: Floats, chances: Floats) -> Floats:
        """One distribution: these ``chances`` up to the last horizon, and ``quantiles`` beyond it."""
        before = np.minimum(failure_probabilities(quantiles, float(self.horizons[-1])), 0.98)[:, None]
        beyond = np.maximum(LEVELS - chances[:, -1:], 0) / (1 - chances[:, -1:])
        later: Floats = np.maximum(quantiles_at(quantiles, before + beyond * (1 - before)), self.horizons[-1])
        _put_soon(later, chances, self.horizons, LEVELS)
        return later

    def signs(self, row: Singles, groups: list[slice]) -> list[int]:
        """The groups of features without which the chance would be clearly lower, the strongest first."""
        rows = np.tile(row, (len(groups) + 1, 1))
        for number, group in enumerate(groups):
            rows[number, group] = self.usual[group]
        chances = self.chances(rows).sum(axis=1)
        effects = 1 - chances[:-1] / chances[-1]
        return [int(group) for group in np.argsort(-effects, kind="stable") if effects[group] > _LEAST_EFFECT]


def fit_hazard(rows: Singles, moments: Moments, scale: float) -> Hazard:
    horizons, spans = HORIZONS * scale, moments.spans / moments.spans.mean()
    happened, weights = outcomes(moments.left, moments.failed, horizons, spans)
    rates = ((happened * weights).sum(axis=0) + 1) / (weights.sum(axis=0) + 2)
    # Scaled so that the rare failures at the shortest horizon count in a split.
    forest = grow(rows, happened / np.sqrt(rates), spans, moments.folds)
    members, leaves = forest.members(rows, moments.folds)
    failures, known = (
        np.column_stack([np.bincount(leaves, column[members], forest.leaf_count) for column in x.T])
        for x in (happened * weights, weights)
    )
    votes = ((failures + 1e-3 * rates) / (known + 1e-3)).astype(np.float32)
    odds = _logits(votes[forest.leaves(rows, moments.folds)].mean(axis=1, dtype=float))
    scaling = np.array([_platt(*columns) for columns in zip(odds.T, happened.T, weights.T, strict=True)])
    calm = ~happened[:, -1] if not happened[:, -1].all() else slice(None)
    return Hazard(horizons, forest, votes, scaling, np.median(rows[calm], axis=0))


def _logits(votes: Floats) -> Floats:
    return np.asarray(logit(_FLOOR + (1 - 2 * _FLOOR) * votes))


def _platt(odds: Floats, happened: Bools, weights: Floats) -> Floats:
    """A logistic regression on one input, drawn a little towards leaving the votes as they are."""
    design, plain = np.column_stack([np.ones(len(odds)), odds]), np.array([0.0, 1.0])

    def loss(fit: Floats) -> float:
        margins = np.where(happened, -1, 1) * (design @ fit)
        return float(weights @ np.logaddexp(0, margins) + ((fit - plain) ** 2).sum() / 2)

    fit = plain
    for _ in range(30):
        chances = expit(design @ fit)
        curvature = (design.T * (weights * chances * (1 - chances))) @ design + np.eye(2)
        step = np.linalg.solve(curvature, design.T @ (weights * (chances - happened)) + fit - plain)
        while loss(fit - step) > loss(fit) and np.abs(step).max() > 1e-6:
            step = step / 2
        fit = fit - step
        if np.abs(step).max() < 1e-5:
            break
    return np.array([fit[0], max(fit[1], 0.0)])


@kernel
def _put_soon(quantiles: Floats, chances: Floats, horizons: Floats, levels: Floats) -> None:
    """The quantiles that fall within the last horizon, with straight lines between the horizons."""
    for row in range(len(quantiles)):
        k, low, start = 0, 0.0, 0.05 * horizons[0]
        for i in range(len(levels)):
            while k < len(horizons) and levels[i] >= chances[row, k]:
                low, start, k = chances[row, k], horizons[k], k + 1
            if k == len(horizons):
                break
            quantiles[row, i] = start + (horizons[k] - start) * (levels[i] - low) / (chances[row, k] - low)
