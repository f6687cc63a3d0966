"""Remaining life and risk, from the best basis that each component has."""

from collections.abc import Mapping, Sequence

import numpy as np

from wearcast._types import Floats
from wearcast.prognostics.history import History
from wearcast.prognostics.model import RulModel, add_set_aside, assess_tracks
from wearcast.prognostics.remaining_life import LEVELS, failure_probabilities, rul_summaries
from wearcast.prognostics.stack.model import StackModel
from wearcast.prognostics.storage import model_from_bytes, model_to_bytes
from wearcast.reliability.rates.gamma import rate_summaries
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import UNSURE, Verdict
from wearcast_services.engine.alerts.rules import mission_verdict
from wearcast_services.engine.fleet import MODEL, TypeModels
from wearcast_services.engine.monitors.base import EndedLife, Lesson, Monitor, TypeRecord
from wearcast_services.engine.rates import rate_posteriors
from wearcast_services.engine.report import ComponentReport, distributions, numbers
from wearcast_services.engine.state.histories import is_running, life_name, part_of
from wearcast_services.engine.subject import Subject

PRIOR_DOMINATES = "so few parts have failed that the prior says more than the record"
_NO_LIFE_MODEL = "its type has no life model yet: one is fitted shortly after a life ends in failure"
_LIVES_AT_ONCE = 100
_WHOLE_SHARE = 0.85


def _check_mission(report: ComponentReport, models: TypeModels, config: FleetConfig) -> Verdict | None:
    if (target := models.settings.mission_target) is None:
        return None
    if not models.population.failures:
        return UNSURE
    return mission_verdict(report.mission_reliability, report.horizon, target, config.usage_unit)


class RemainingLife(Monitor):
    name = "rul"
    rules = {"mission_reliability": _check_mission}
    loaders = {MODEL: model_from_bytes}

    def tracker(self, models: TypeModels) -> RulModel | None:
        return models.model

    def relies_on(self, models: TypeModels) -> Sequence[str]:
        return models.model.sensors if models.model else ()

    def warm_up(self, models: TypeModels, track: Floats) -> None:
        if models.model:
            if isinstance(models.model, StackModel) and models.model.alarms:
                models.model.count([track], np.array([0, 1]), np.ones(1), np.zeros(1, np.int64))
            models.model.assess([track], np.array([3.0]))

    def assess(self, subjects: Sequence[Subject], models: TypeModels) -> None:
        running = [subject for subject in subjects if subject.report.status == "running"]
        for report in (subject.report for subject in subjects if subject.report.status != "running"):
            report.risk = 1.0 if report.status == "failed" else None
            report.reasons["rul"] = f"the component has {report.status}"
        if not running:
            return
        if models.model is not None:
            self._from_sensors(running, models.model)
        _from_age([subject for subject in running if subject.quantiles is None], models)
        _mission_reliability(running, models)
        if known := [subject for subject in running if subject.quantiles is not None]:
            quantiles = np.array([subject.quantiles for subject in known])
            lives = distributions(rul_summaries(quantiles))
            risks = numbers(failure_probabilities(quantiles, models.horizon))
            for subject, life, risk in zip(known, lives, risks, strict=True):
                subject.report.rul, subject.report.risk = life, risk
        for report in (subject.report for subject in running if subject.quantiles is None):
            report.reasons["rul"] = "too few readings in this life" if models.model else _NO_LIFE_MODEL
            report.risk = 1 - report.mission_reliability.mean if report.mission_reliability else None

    def _from_sensors(self, subjects: Sequence[Subject], model: RulModel) -> None:
        tracks = [subject.track(self.name) for subject in subjects]
        ages = np.array([max(s.state.latest - t.birth, 0.0) for s, t in zip(subjects, tracks, strict=True)])
        values = [track.values for track in tracks]
        if isinstance(model, StackModel):
            values = [model.described(v, s.state.attributes) for v, s in zip(values, subjects, strict=True)]
        silences = add_set_aside(
            model, values, ages, [subject.silences(model.sensors) for subject in subjects]
        )
        lives = assess_tracks(model, values, ages, silences)
        for subject, track, silent, life in zip(subjects, tracks, silences, lives, strict=True):
            subject.disbelieved = silent
            if life is not None:
                subject.quantiles, report = life.quantiles, subject.report
                report.rul_basis, report.rul_warnings, report.health = life.basis, life.warnings, life.health
                unread = life.basis == "age" and subject.present.mark.top > track.floor
                if unread and model.sensors and not life.warnings:
                    sensors = ", ".join(model.sensors)
                    report.rul_warnings = (f"no reading in this life has the model's sensors ({sensors})",)

    def learn(self, record: TypeRecord) -> Lesson | None:
        """Adds each completed life to the model, and takes out one that was retracted or corrected."""
        models = record.fleet.models(record.name)
        if (model := models.model) is None or not models.settings.learn or not record.is_due(MODEL, None):
            return None
        if isinstance(model, StackModel) and model.similarity is None:  # its other members don't grow
            return None
        ended, library = {life_name(*life): life for life in record.ended_lives()}, set(model.library)
        wanted = record.worth_trying((name for name in ended if name not in library), _LIVES_AT_ONCE)
        parts = sorted({(ended[name].asset, ended[name].component) for name in wanted})
        units = [
            unit
            for past in record.pasts(sorted({asset for asset, _ in parts}))
            for asset, component in parts
            if asset == past.state.name and component in past.state.components
            for unit in past.lives(component, model.sensors, wanted)
        ]
        # Readings can be far behind the work order, and a life learned without its end would mislead.
        whole = tuple(unit for unit in units if unit.usage[-1] >= _WHOLE_SHARE * unit.life)
        outdated = _outdated(record, library, ended)
        if not whole and not outdated:
            return None
        learned = model.with_lives(History(model.sensors, whole)).without_lives(outdated)
        added, removed = set(learned.library) - library, library - set(learned.library)
        note = f"learned in service: {len(added)} lives added, {len(removed)} taken out"
        return Lesson({MODEL: model_to_bytes(learned)}, note) if added or removed else None


def _from_age(subjects: Sequence[Subject], models: TypeModels) -> None:
    if (life := models.population.life) is not None and subjects:
        lives = life.remaining_life([subject.report.age for subject in subjects], LEVELS)
        for subject, quantiles in zip(subjects, lives, strict=True):
            subject.quantiles, subject.report.rul_basis = quantiles, "age"
            subject.report.rul_warnings = (PRIOR_DOMINATES,) * life.prior_dominates


def _mission_reliability(subjects: Sequence[Subject], models: TypeModels) -> None:
    """By the type's life model at the part's age; or, for parts that are only ever repaired, by the rate."""
    population, mission = models.population, models.horizon
    chances = np.full((len(subjects), 4), np.nan)
    if population.life is not None:
        chances = population.life.mission_reliability([subject.report.age for subject in subjects], mission)
    elif population.failures or population.rate_priors[0].rate:
        shape, rate = rate_posteriors(subjects, models).gammas()
        rates = rate_summaries(shape, rate)[:, :0:-1]
        chances = np.column_stack([(rate / (rate + mission)) ** shape, np.exp(-mission * rates)])
    for subject, chance in zip(subjects, distributions(chances), strict=True):
        subject.report.mission_reliability = chance
        if chance is None:
            subject.report.reasons["mission_reliability"] = _NO_LIFE_MODEL


def _outdated(record: TypeRecord, library: set[str], ended: Mapping[str, EndedLife]) -> set[str]:
    """Lives of this store's components that the record no longer has as the library does."""
    strays = {name: part for name in library - set(ended) if (part := part_of(name))}
    if not strays:
        return set()
    ours = {f"{asset}/{name}" for asset, names in record.members().items() for name in names}
    superseded = {life_name(*life[:3]) for name, life in ended.items() if name in library}
    return {
        name for name, part in strays.items() if part in ours and (name in superseded or not is_running(name))
    }
