"""Assessing remaining life and risk, from the best basis that each component has."""

from collections.abc import Sequence

import numpy as np

from wearcast._types import Floats
from wearcast.prognostics.remaining_life import LEVELS, failure_probabilities, rul_summaries
from wearcast.reliability.rates.gamma import rate_summaries
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.report import Subject, column, fill

PRIOR_DOMINATES = "so few parts have failed that the prior says more than the record"
_NO_LIFE_MODEL = "its type has no life model yet: one is fitted shortly after a life ends in failure"


def assess_remaining_life(subjects: Sequence[Subject], models: TypeModels) -> None:
    running = []
    for subject in subjects:
        status = subject.report["status"]
        risk = 1.0 if status == "failed" else None
        subject.report.update(
            rul_basis=None, rul_warnings=(), health=None, risk=risk, mission_reliability=None
        )
        if status == "running":
            running.append(subject)
        else:
            subject.lacks("rul", f"the component has {status}")
    if not running:
        return
    _from_sensors(running, models)
    _from_age([subject for subject in running if subject.quantiles is None], models)
    _mission_reliability(running, models)
    if known := [subject for subject in running if subject.quantiles is not None]:
        quantiles = np.array([subject.quantiles for subject in known])
        fill(known, "rul", rul_summaries(quantiles))
        fill(known, "risk", failure_probabilities(quantiles, models.horizon))
    reason = "too few readings in this life" if models.model else _NO_LIFE_MODEL
    for subject in running:
        if subject.quantiles is None:
            subject.lacks("rul", reason)
            mission = subject.report["mission_reliability"]
            subject.report["risk"] = mission and 1 - mission["mean"]


def best_rates(subjects: Sequence[Subject], models: TypeModels) -> tuple[Floats, Floats]:
    """Shape and rate of each one's gamma posterior, pooled if it can be. The rate is NaN with no basis."""
    exposure = column(subjects, "exposure")
    failures = np.where(exposure > 0, column(subjects, "failures"), 0)
    prior, pool = models.population.rate_priors[0], models.population.pool
    if pool is None:
        return prior.shape + failures, np.where(prior.rate + exposure > 0, prior.rate + exposure, np.nan)
    shapes, rates = pool.gammas(failures, exposure)
    mean = (shapes / rates) @ pool.weights
    shape = 1 / ((shapes * (shapes + 1) / (rates * mean[:, None]) ** 2) @ pool.weights - 1)
    return shape, shape / mean


def _from_sensors(subjects: Sequence[Subject], models: TypeModels) -> None:
    if models.model is None:
        return
    ages = np.array([max(s.state.latest - s.component.tracks["rul"].birth, 0.0) for s in subjects])
    lives = models.model.assess([subject.track("rul") for subject in subjects], ages)
    for subject, life in zip(subjects, lives, strict=True):
        if life is not None:
            subject.quantiles = life.quantiles
            subject.report.update(rul_basis=life.basis, rul_warnings=life.warnings, health=life.health)
            unread = (
                life.basis == "age" and subject.state.last_reading > subject.component.tracks["rul"].floor
            )
            if unread and models.model.sensors and not life.warnings:
                sensors = ", ".join(models.model.sensors)
                subject.report["rul_warnings"] = (
                    f"no reading in this life has the model's sensors ({sensors})",
                )


def _from_age(subjects: Sequence[Subject], models: TypeModels) -> None:
    life = models.population.life
    if life is not None and subjects:
        for subject, quantiles in zip(
            subjects, life.remaining_life(column(subjects, "age"), LEVELS), strict=True
        ):
            subject.quantiles = quantiles
            subject.report.update(rul_basis="age", rul_warnings=(PRIOR_DOMINATES,) * life.prior_dominates)


def _mission_reliability(subjects: Sequence[Subject], models: TypeModels) -> None:
    """By the type's life model at the part's age; or, for parts that are only ever repaired, by the rate."""
    population, mission = models.population, models.horizon
    chances = None
    if population.life is not None:
        chances = population.life.mission_reliability(column(subjects, "age"), mission)
    elif population.failures or population.rate_priors[0].rate:
        shape, rate = best_rates(subjects, models)
        rates = rate_summaries(shape, rate)[:, :0:-1]
        chances = np.column_stack([(rate / (rate + mission)) ** shape, np.exp(-mission * rates)])
    fill(subjects, "mission_reliability", chances, _NO_LIFE_MODEL)
