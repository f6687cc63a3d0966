"""A component's present life, retold from the log: its health so far and how the forecast has moved."""

from dataclasses import asdict

import numpy as np

from wearcast._types import Floats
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
    explanation = model.explain(track.values, max(state.latest - track.birth, 0.0))
    return {
        "health_history": _health(model, ages, values),
        "rul_history": _forecasts(model, ages, values),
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


def _forecasts(model: RulModel, ages: Floats, values: Floats) -> list[Json]:
    if not len(ages):
        return []
    track, tracks = model.new_track(), []
    groups = np.array_split(np.arange(len(ages)), min(len(ages), _FORECAST_POINTS))
    for rows in groups:
        model.update([track], np.array([0, len(rows)]), ages[rows], values[rows])
        tracks.append(track.copy())
    ends = ages[[rows[-1] for rows in groups]]
    lives = zip(ends.tolist(), model.assess(tracks, ends), strict=True)
    return [{"age": age, **asdict(life.summary())} for age, life in lives if life is not None]
