"""Assessing an asset as a system: its components' posteriors, through its declared structure."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from zlib import crc32

import numpy as np
from scipy import special

from wearcast._types import Floats
from wearcast.prognostics.remaining_life import LEVELS, failure_probabilities, rul_summaries
from wearcast.reliability import WeibullLife
from wearcast.systems import roll_up
from wearcast_services.engine.fleet import Fleet, TypeModels
from wearcast_services.engine.rates import rate_posteriors
from wearcast_services.engine.report import SystemReport, distribution
from wearcast_services.engine.subject import Assessment, Subject

_DRAWS = 200


def assess_systems(assessments: Sequence[Assessment], fleet: Fleet) -> None:
    by_type: dict[str | None, list[Assessment]] = defaultdict(list)
    for assessment in assessments:
        if not assessment.state.retired:
            by_type[assessment.state.type].append(assessment)
    for name, group in by_type.items():
        kind = fleet.asset_type(name)
        if (structure := kind.system) is None:
            continue
        names, types = structure.components, [kind.component_types[name] for name in structure.components]
        mission = kind.mission or min(fleet.models(type_name).horizon for type_name in types)
        by_name = [{subject.name: subject for subject in assessment.subjects} for assessment in group]
        parts = [
            _part([subjects[part] for subjects in by_name], fleet.models(type_name), mission)
            for part, type_name in zip(names, types, strict=True)
        ]
        draws, lives, renewed = (np.stack(arrays, axis=1) for arrays in zip(*parts, strict=True))
        result = roll_up(structure, draws, lives, renewed)
        rows = (
            result.reliability,
            rul_summaries(result.rul),
            result.gains,
            result.best,
            np.isnan(draws[:, :, 0]),
        )
        for assessment, reliability, rul, gains, best, unknown in zip(
            group, *(r.tolist() for r in rows), strict=True
        ):
            lacking = [part for part, missing in zip(names, unknown, strict=True) if missing]
            reason = f"nothing is known yet of {', '.join(lacking)}"
            assessment.report.system = SystemReport(
                mission=mission,
                mission_reliability=distribution(reliability),
                rul=distribution(rul),
                replace_first=names[best] if best >= 0 and not lacking else None,
                gains=None if lacking else dict(zip(names, gains, strict=True)),
                reasons={"mission_reliability": reason, "rul": reason} if lacking else {},
            )


def _part(subjects: Sequence[Subject], models: TypeModels, mission: float) -> tuple[Floats, Floats, Floats]:
    """One place in the structure, over many assets: mission draws, life quantiles, and draws when new.

    Draw d of every component of a type comes from the same point of that type's posterior.
    """
    type_name, life = subjects[0].component.type, models.population.life
    shape, rate = rate_posteriors(subjects, models).gammas()
    if not (models.population.failures or models.population.rate_priors[0].rate):
        # With no failure and less use behind than ahead, the rate is the vague prior's and nothing more.
        unfailed = np.array([not subject.report.failures for subject in subjects])
        rate = np.where(unfailed & (rate < mission), np.nan, rate)
    if life is not None:
        draws = _weibull_draws(
            life, type_name, np.array([subject.report.age for subject in subjects]), mission
        )
        renewed = _weibull_draws(life, type_name, np.zeros(1), mission).repeat(len(subjects), axis=0)
    else:
        shapes, which = np.unique(shape.round(2).clip(0.01), return_inverse=True)
        standard = special.gammaincinv(shapes[:, None], _levels(type_name))[which]
        draws = np.exp(-mission * standard / rate[:, None])
        renewed = draws.copy()
    with np.errstate(over="ignore"):  # at a constant but uncertain rate, life is a Lomax
        lives = rate[:, None] * np.expm1(-np.log1p(-np.minimum(LEVELS, 0.999)) / shape[:, None]).clip(max=1e9)
    for row, subject in enumerate(subjects):
        if subject.quantiles is not None:
            lives[row] = subject.quantiles
    bases = [subject.report.rul_basis for subject in subjects]
    modelled = np.array([basis is not None and (basis != "age" or life is None) for basis in bases])
    draws[modelled] = 1 - failure_probabilities(lives[modelled], mission)[:, None]
    if life is None and models.model is not None:
        new = models.model.assess([models.model.new_track()], np.zeros(1))[0]
        renewed[modelled] = 1 if new is None else 1 - new.failure_within(mission)
    renewed[modelled] = np.maximum(renewed[modelled], draws[modelled])  # sensors may show it as good as new
    on_demand = _demand_draws(subjects, models, type_name)
    draws = np.where(np.isnan(draws) & (on_demand < 1), 1, draws) * on_demand
    renewed = np.nan_to_num(renewed, nan=1.0) * on_demand
    lives[np.isnan(lives) & (on_demand[:, :1] < 1)] = np.inf
    down = np.array([subject.report.status != "running" for subject in subjects])
    draws[down], lives[down] = 0, 0
    return draws, lives, renewed


def _demand_draws(subjects: Sequence[Subject], models: TypeModels, type_name: str) -> Floats:
    """A component with a reliability from trials must also pass one demand in the mission."""
    draws = np.ones((len(subjects), _DRAWS))
    tried = np.array([subject.report.reliability is not None for subject in subjects])
    if tried.any():
        prior, failed = (
            models.population.trial_priors[0],
            np.array([subject.report.trial_failures for subject in subjects])[tried],
        )
        passed = np.maximum(np.array([subject.report.trials for subject in subjects])[tried] - failed, 0)
        counts = zip((prior.successes + passed).tolist(), (prior.failures + failed).tolist(), strict=True)
        draws[tried] = [_beta_draws(*pair, type_name) for pair in counts]
    return draws


@lru_cache(4096)
def _beta_draws(successes: float, failures: float, type_name: str) -> Floats:
    draws: Floats = special.betaincinv(successes, failures, _levels(f"{type_name} on demand"))
    return draws


@lru_cache(256)
def _levels(name: str) -> Floats:
    """Evenly spaced probabilities, in an order of this name's own, so that types are independent."""
    return (np.random.default_rng(crc32(name.encode())).permutation(_DRAWS) + 0.5) / _DRAWS


def _weibull_draws(life: WeibullLife, type_name: str, ages: Floats, mission: float) -> Floats:
    shapes, scales = _weibull_parameters(life, type_name)
    with np.errstate(over="ignore", invalid="ignore"):
        hazard = ((ages[:, None] + mission) / scales) ** shapes - (ages[:, None] / scales) ** shapes
    draws: Floats = np.exp(-np.nan_to_num(hazard, nan=np.inf).clip(0))
    return draws


@lru_cache(256)
def _weibull_parameters(life: WeibullLife, type_name: str) -> tuple[Floats, Floats]:
    return life.draws(_DRAWS, crc32(type_name.encode()))
