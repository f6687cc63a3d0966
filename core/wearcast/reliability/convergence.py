"""Rank-normalised split R̂ and effective sample size (Vehtari, Gelman, Simpson, Carpenter, Bürkner 2021)."""

import math

import numpy as np
from scipy import special

from wearcast._types import Floats


def r_hat(draws: Floats) -> float:
    """For draws of shape (chains, length): 1 if the chains agree in both location and spread."""
    folded = np.abs(draws - np.median(draws))
    return max(_variances(_scores(_halves(values)))[2] for values in (draws, folded))


def effective_size(draws: Floats) -> float:
    """How many independent draws would locate the bulk and both 5 % tails as well as these do."""
    halves = _halves(draws)
    tails = [(halves <= edge).astype(np.float64) for edge in np.quantile(draws, [0.05, 0.95])]
    return min(_effective_size(values) for values in (_scores(halves), *tails))


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _scores(draws: Floats) -> Floats:
    ordered = np.sort(draws, axis=None)
    ranks = (np.searchsorted(ordered, draws, "left") + np.searchsorted(ordered, draws, "right") + 1) / 2
    scores: Floats = special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))
    return scores


def _variances(chains: Floats) -> tuple[float, float, float]:
    """The variance within chains, that over all of them, and the root of their ratio."""
    within = float(chains.var(axis=1, ddof=1).mean())
    overall = within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))
    return within, overall, math.sqrt(overall / within) if within > 0 else math.inf


def _effective_size(chains: Floats) -> float:
    length = chains.shape[1]
    within, overall, _ = _variances(chains)
    if within == 0:
        return 0.0
    spectrum = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / (length - 1)
    correlations = 1 - (within - covariances) / overall
    # Geyer's rule: add pairs of correlations for as long as they are positive, and never let them rise.
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * float(np.maximum(np.minimum.accumulate(pairs), 0).sum()) - 1
    return chains.size / max(time, 1 / math.log10(chains.size))
