"""What a sensor should have read, at the points of its trend."""

import numpy as np

from wearcast._types import Floats
from wearcast_services.engine.monitors.baselines import BASELINE, in_force
from wearcast_services.engine.state.asset import track_slot
from wearcast_services.engine.state.histories import Past
from wearcast_services.events.samples import split_channel

_LEAD_IN = 0.1  # of the span, so that the averaged conditions have settled by its start


def expected_band(
    past: Past, channel: tuple[str | None, str], points: Floats, span: tuple[float, float]
) -> tuple[Floats, float] | None:
    """The mean expected value around each point, and the band's half width. None if the sensor isn't watched.

    ``points`` and ``span`` are positions. A point is NaN if most of its rows weren't watched, or were passed
    over in a very long span.
    """
    (component, sensor), learned = channel, in_force(past.state, past.fleet)
    if learned is None or (baseline := learned.baseline) is None or not len(points):
        return None
    named = ((name, *split_channel(name)) for name in baseline.watched)
    names = [name for name, owner, own in named if own == sensor and component in (None, owner or component)]
    if len(names) != 1:
        return None
    episode = baseline.standing(past.present().tracks[track_slot(BASELINE, BASELINE)].values).episode
    (start, end), edges = span, (points[1:] + points[:-1]) / 2
    sums, width = np.zeros((3, len(points))), 0.0
    state = baseline.duty.new_state()
    for positions, values in past.asset_rows(baseline.sensors, (start - _LEAD_IN * (end - start), end)):
        expected, width = baseline.expected(
            names[0], positions, values, episode.sensors if episode else (), state
        )
        inside = (positions >= start) & (positions <= end)
        known = inside & np.isfinite(expected) & (positions > learned.repaired)
        for total, amounts in zip(sums, (np.where(known, expected, 0), known, inside), strict=True):
            total += np.bincount(edges.searchsorted(positions), amounts, len(points))
    return np.where(sums[1] > 0.5 * sums[2], sums[0] / sums[1].clip(1), np.nan), width
