"""Finding the few directions in which sensors move as units wear."""

from dataclasses import replace

import numpy as np

from wearcast._types import Floats, Ints
from wearcast.prognostics.health.screening import MOST_SENSORS, Survey, bends, early_mean
from wearcast.prognostics.health.space import HealthSpace

_MOST_DIMENSIONS = 4
_CLEAR = 3.0  # noise alone gives a strength of about 1.8
_ABOVE_NOISE = 2.0  # and a direction a variance of about 1.2
_LEAST_NOISE = 1e-6


def sensor_sets(survey: Survey, strength: Floats) -> list[Ints]:
    """The sets worth validating: all that change, those that change alike in every unit, and the best."""
    changing = np.argsort(-strength, kind="stable")[: min((strength > _CLEAR).sum(), MOST_SENSORS)]
    if not len(changing):
        return []
    changes = survey.changes()[:, changing]
    likeness = np.abs(np.nanmean(changes, axis=0)) / (np.nanstd(changes, axis=0) + 1e-9)
    sets = [changing, changing[likeness >= min(1.5, likeness.max() / 2)], changing[[likeness.argmax()]]]
    sets = [_with_witnesses(survey, strength, chosen) for chosen in sets]
    return [np.array(columns) for columns in dict.fromkeys(tuple(sorted(chosen)) for chosen in sets)]


def fit_health_space(survey: Survey, names: tuple[str, ...], wear: Ints) -> HealthSpace:
    """Whiten by the wander of block means, and keep the principal directions of change since early life."""
    lives = [blocks[:, wear] for blocks in survey.blocks]
    early = np.array([early_mean(blocks) for blocks in lives])
    healthy = np.nanmean(early, axis=0)
    blocks = np.concatenate(lives) - healthy
    changes = np.concatenate([life - start for life, start in zip(lives, early, strict=True)])
    noise = _covariance(bends([rows[:, wear] for rows in survey.rows]))
    variances, directions = np.linalg.eigh(_covariance(bends(lives)))
    whiten = directions / np.sqrt(variances)
    variances, directions = np.linalg.eigh(whiten.T @ _covariance(changes, shrink=False) @ whiten)
    kept = int(np.clip((variances > _ABOVE_NOISE).sum(), 1, _MOST_DIMENSIONS))
    axes = (whiten @ directions[:, ::-1][:, :kept]).T
    axes /= np.sqrt(np.diag(axes @ noise @ axes.T))[:, None]

    rows = np.concatenate(survey.rows)[:, wear] - healthy
    precision = np.linalg.inv(_covariance(blocks, shrink=False) + noise)
    whole = rows[~np.isnan(rows).any(axis=1)]
    surprise = np.abs(whole @ precision) / np.sqrt(np.diag(precision))
    tolerance = np.maximum(
        4.5, 1.2 * np.quantile(surprise, 0.999, axis=0) if len(whole) else np.zeros(len(wear))
    )
    extremes = np.concatenate([rows, blocks])
    bounds = np.array([np.nanmin(extremes, axis=0), np.nanmax(extremes, axis=0)])

    regimes = survey.regimes
    telling = regime_weights(regimes.centres, regimes.spreads)
    columns = [*wear, *(column for column in np.flatnonzero(telling) if column not in wear)]
    centres, spreads = regimes.centres[:, columns].copy(), regimes.spreads[:, wear]
    centres[:, : len(wear)] += healthy * spreads
    space = HealthSpace(
        tuple(names[column] for column in columns),
        np.ascontiguousarray(centres),
        np.ascontiguousarray(1 / np.where(spreads > 0, spreads, np.nan)),
        telling[columns],
        bounds,
        np.ascontiguousarray(precision, dtype=float),
        tolerance,
        np.ascontiguousarray(axes),
        decline=np.zeros(kept),
    )
    ends = np.array([life[-1] for life in lives])[survey.failed]
    return replace(space, decline=_decline(*(np.nan_to_num(z - healthy) @ axes.T for z in (early, ends))))


def _with_witnesses(survey: Survey, strength: Floats, chosen: Ints) -> Ints:
    """Adds steady sensors that share noise with the chosen, such as a load: whitening then cancels it."""
    covariance = _covariance(bends(survey.blocks))
    spread = np.sqrt(np.diag(covariance))
    shared = np.abs(covariance / np.outer(spread, spread))[chosen].max(axis=0)
    steady = [j for j in np.argsort(-shared) if 0 < strength[j] <= _CLEAR and shared[j] > 0.4]
    return np.append(chosen, np.array(steady, np.int64))[:MOST_SENSORS]


def _covariance(rows: Floats, *, shrink: bool = True) -> Floats:
    """About zero, from the pairs that are present, and positive definite."""
    seen, filled = (~np.isnan(rows)).astype(float), np.nan_to_num(rows)
    covariance = filled.T @ filled / np.maximum(seen.T @ seen, 1)
    if shrink:
        share = len(covariance) / (len(covariance) + len(rows))
        covariance = (1 - share) * covariance + share * np.diag(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance)
    mended: Floats = (directions * np.maximum(np.abs(variances), _LEAST_NOISE)) @ directions.T
    return mended


def regime_weights(centres: Floats, spreads: Floats) -> Floats:
    """Weights for the few sensors that tell regimes apart best; a whole range of regimes counts 2."""
    telling = np.zeros(centres.shape[1])
    span = np.ptp(centres, axis=0)
    for a in range(len(centres)):
        for b in range(a):
            contrast = np.abs(centres[a] - centres[b]) / (spreads[a] + spreads[b] + 1e-3 * span + 1e-300)
            best = np.argsort(-contrast, kind="stable")[:5]
            best = best[contrast[best] >= min(3, contrast.max())]
            telling[best] = 2 / span[best]
    return telling


def _decline(early: Floats, ends: Floats) -> Floats:
    """The least-squares index of eq. 6.1, scaled to fall by 1 over the average life."""
    rows = np.vstack([early, ends])
    gram = rows.T @ rows
    weights = np.linalg.solve(gram + 1e-3 * np.diag(np.diag(gram) + 1e-9), ends.sum(axis=0))
    return np.asarray(weights / max(float(np.mean(ends @ weights)), 0.2))
