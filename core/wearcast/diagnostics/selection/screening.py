"""A quick guess at which candidates are worth validating next.

The Bhattacharyya distance B between two Gaussians bounds their confusion by exp(−B), and adding a
sensor adds the distance between its two conditional distributions. So one pass rates every candidate.
"""

from collections.abc import Sequence

import numpy as np

from wearcast._types import Floats, Ints
from wearcast.diagnostics.classifier.moments import Moments, gaussians

_RIDGE = 1e-4


class Screen:
    def __init__(self, truth: Ints, values: Floats) -> None:
        states = truth.max() + 1
        mean, deviation, correlation, _ = gaussians([Moments.of(values[truth == i]) for i in range(states)])
        unit = deviation.mean(axis=0)
        mean, deviation = mean / unit, deviation / unit
        covariance = correlation + _RIDGE * np.eye(len(unit))
        self._covariance = covariance * deviation[:, :, None] * deviation[:, None, :]
        self._one, self._other = np.triu_indices(states, 1)
        self._gap = mean[self._one] - mean[self._other]
        self._variance = self._with_pairs(self._covariance.diagonal(axis1=1, axis2=2))

    def confusion(self, base: Sequence[int]) -> Floats:
        """For each candidate added to ``base``, the bound summed over all pairs of states."""
        base, states = list(base), len(self._covariance)
        cross = self._with_pairs(self._covariance[:, base])
        own = cross[:, :, base]
        slopes = np.linalg.inv(own) @ cross
        variance = np.maximum(self._variance - (slopes * cross).sum(axis=1), _RIDGE * self._variance)
        gap = self._gap - np.einsum("pk,pkd->pd", self._gap[:, base], slopes[states:])

        known_gap = self._gap[:, base, None]
        known = (known_gap * np.linalg.solve(own[states:], known_gap)).sum(axis=1)
        logs = np.linalg.slogdet(own)[1][:, None] + np.log(variance)
        distance = (known + gap**2 / variance[states:]) / 8
        distance += logs[states:] / 2 - (logs[self._one] + logs[self._other]) / 4
        bound: Floats = np.exp(-np.maximum(distance, 0)).sum(axis=0)
        return bound

    def _with_pairs(self, by_state: Floats) -> Floats:
        """Each state's entries, then the average of each pair's."""
        return np.concatenate([by_state, (by_state[self._one] + by_state[self._other]) / 2])
