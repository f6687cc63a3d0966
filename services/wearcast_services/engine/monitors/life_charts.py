"""A component's present life, retold from the log: its health so far and how the forecast has moved."""

from dataclasses import asdict

import numpy as np

from wearcast._types import Floats
from wearcast.prognostics.hazard.moments import tracks_at
from wearcast.prognostics.history import Unit
from wearcast.prognostics.model import RulModel
from wearcast_services.engine.monitors.remaining_life import RemainingLife
from wearcast_services.engine.report import Json
from wearcast_services.engine.state.asset import track_slot
from wearcast_services.engine.state.histories import Past

_HEALTH_POINTS = 300
_FORECAST_POINTS = 30


def life_charts(past: Past, component: str) -> Json:
    """All is by the part's age, and by today's model."""
    state = past.state
    if (model := past.fleet.models(state.components[component].type).model) is None:
        return {"health_history": [], "rul_history": [], "similar": [], "sensor_shares": {}}
    track = past.present().tracks[track_slot(component, RemainingLife.name)]
    usages, values = past.table(component, model.sensors, track.floor, thinned=True)
    ages = np.maximum(usages - track.birth, 0)
    raised = past.alarms(component, track.floor) if getattr(model, "alarms", ()) else {}
    alarms = {code: np.maximum(at - track.birth, 0) for code, at in raised.items()}
    unit = Unit(component, ages, values, alarms=alarms, attributes=state.attributes)
    explanation = model.explain(track.values, max(state.latest - track.birth, 0.0))
    return {
        "health_history": _health(model, ages, values),
        "rul_history": _forecasts(model, unit),
        "similar": [
            {**asdict(unit), "ages": unit.ages.tolist(), "health": unit.health.tolist()}
            for unit in explanation.similar
        ],
        "sensor_shares": explanation.shares,
    }


def _health(model: RulModel, ages: Floats, values: Floats) -> list[Json]:
    health = model.health(values) if len(ages) else ages
    known = np.flatnonzero(np.isfinite(health))
    groups = np.array_split(known, min(len(known), _HEALTH_POINTS)) if len(known) else []
    return [{"age": float(ages[rows].mean()), "health": float(health[rows].mean())} for rows in groups]


def _forecasts(model: RulModel, unit: Unit) -> list[Json]:
    if not len(unit.usage):
        return []
    ages = np.unique(np.concatenate([unit.usage, *unit.alarms.values()]))
    ends = np.array([part[-1] for part in np.array_split(ages, min(len(ages), _FORECAST_POINTS))])
    lives = zip(ends.tolist(), model.assess(list(tracks_at(model, [unit], [ends])), ends), strict=True)
    return [{"age": age, **asdict(life.summary())} for age, life in lives if life is not None]
