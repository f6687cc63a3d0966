"""One forecast of the parts that will be used, from which the weeks' work and the spares are both read."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from wearcast import Summary
from wearcast._types import Bools, Floats, Ints
from wearcast.planning import Schedule, Spares, spares
from wearcast.planning.scheduling import WEEK
from wearcast.planning.stock import mean_demand
from wearcast.reliability.rates.gamma import FailureRate
from wearcast_services.config.plan import LONGEST_HORIZON_DAYS
from wearcast_services.engine.report import Json
from wearcast_services.planning.draft import Draft, is_watched, typical_life
from wearcast_services.store.work.stock import Stock

_SAMPLE = 250  # of a type's components: enough to share its exact total out among the weeks


@dataclass(frozen=True, eq=False)
class Forecast:
    """For one type. ``committed``, ``proposed`` and ``expected`` are by week, and add up to the mean demand.

    ``soon`` parts cover the lead time and a week: whatever an order placed next week would be too late for.
    """

    type: str
    components: int
    basis: str
    spares: Spares | None
    committed: Ints
    proposed: Ints
    expected: Floats
    order_this_week: int
    soon: int | None

    def as_json(self, whole: "Forecast", stock: Stock) -> Json:
        """The stock is shared, so it is held against the forecast of the ``whole`` fleet."""
        held = stock.as_json()
        needed = None if whole.spares is None else max(whole.spares.needed, whole.soon or 0)
        return {
            "type": self.type,
            "components": self.components,
            "order_this_week": self.order_this_week,
            **(asdict(self.spares) if self.spares else dict.fromkeys(("needed", "covered", "demand"))),
            "committed": int(self.committed.sum()),
            "proposed": int(self.proposed.sum()),
            "expected": float(self.expected.sum()),
            "on_hand": held["on_hand"],
            "on_order": held["on_order"],
            "order_now": _net(whole.soon, stock),
            "short": _net(needed, stock),
            "basis": self.basis,
        }


def _net(needed: int | None, stock: Stock) -> int | None:
    return None if needed is None else max(needed - stock.on_hand - stock.on_order, 0)


def forecast(draft: Draft, assets: Bools | None = None) -> list[Forecast]:
    """For each type that those assets have; by default, all."""
    installed, plan = draft.installed, draft.schedule
    chosen = np.ones(len(installed.age), bool) if assets is None else assets[installed.asset]
    # The forecast counts on the date of a job that is decided, and on no work that was dismissed.
    booked = replace(
        plan,
        day=np.where(draft.dismissed, np.inf, plan.day),
        earliest_day=np.where(draft.firm, draft.work_day, plan.earliest_day),
    )
    members = (chosen & (installed.type == number) for number in range(len(installed.type_names)))
    return [
        _of_type(draft, booked, name, own, is_whole=assets is None)
        for name, own in zip(installed.type_names, members, strict=True)
        if own.any()
    ]


def _of_type(draft: Draft, plan: Schedule, name: str, own: Bools, *, is_whole: bool) -> Forecast:
    installed, models, horizon = draft.installed, draft.fleet.models(name), plan.horizon_days
    entries = np.flatnonzero(own[draft.rows])
    rows = entries[~draft.blind[entries]]
    watched = is_watched(models) and not draft.decisions.by_age[entries].any()
    # A failed part's successor fails at the type's rate too, unless the type has a known life.
    by_rate = own & np.where(installed.failed, typical_life(models) is None, ~installed.predicted)
    daily = float(draft.asset_pace[installed.asset[by_rate]].sum())
    rate = _rate(draft, name, daily * horizon)

    def demand(days: int) -> Spares | None:
        if rate is None and not len(entries):
            return None
        terms: dict[str, Any] = {"rows": rows, "rate": rate, "exposure": daily * days, "watched": watched}
        found = spares(
            draft.decisions, replace(plan, horizon_days=days), draft.settings.service_level, **terms
        )
        more = int((draft.work_day[entries[draft.blind[entries]]] < days).sum())
        return Spares(
            found.needed + more, found.covered, Summary(*(v + more for v in asdict(found.demand).values()))
        )

    total, soon = demand(horizon), None
    ends = np.minimum(WEEK * np.arange(1, draft.calendar.weeks + 1), horizon)
    committed, proposed = (
        np.bincount(days[days < horizon].astype(int) // WEEK, minlength=len(ends))
        for days in (draft.work_day[entries[which[entries]]] for which in (draft.committed, draft.proposed))
    )
    shares = _beyond_jobs(draft, plan, rows, ends, watched=watched)
    shares += np.diff(ends, prepend=0) * daily * (rate.summary().mean if rate else 0.0)
    rest = max(total.demand.mean - committed.sum() - proposed.sum(), 0.0) if total else 0.0
    expected = rest * (shares / shares.sum() if shares.sum() > 0 else np.diff(ends, prepend=0) / horizon)
    ordering = int((draft.firm[entries] & (draft.order_day[entries] < WEEK)).sum())
    if is_whole:
        pace = float(np.median(draft.asset_pace[installed.asset[own]]))
        lead = (draft.costs[installed.type_names.index(name)].lead_time or 0.0) / pace if pace else 0.0
        near = demand(math.ceil(min(lead, LONGEST_HORIZON_DAYS)) + WEEK)
        soon = max(near.needed, ordering) if near else None
    return Forecast(
        name, int(own.sum()), _basis(draft, own, rate), total, committed, proposed, expected, ordering, soon
    )


def _beyond_jobs(draft: Draft, plan: Schedule, rows: Ints, ends: Ints, *, watched: bool) -> Floats:
    """The mean use in each week, without the first part of each job that is counted by its date."""
    counted = draft.firm[rows] & (draft.work_day[rows] < plan.horizon_days)
    shares = np.zeros(len(ends))
    for group, has_job in ((rows[counted], True), (rows[~counted], False)):
        some = group[:: len(group) // _SAMPLE + 1]
        if not len(some):
            continue
        so_far = mean_demand(draft.decisions, plan, ends, some, watched=watched)
        for week, end in enumerate(ends.tolist() if has_job else ()):
            risk = draft.decisions.failure_before(end * plan.usage_per_day[some], some)
            so_far[week] -= np.where(draft.work_day[some] < end, 1.0, risk).sum()
        shares += np.diff(so_far, prepend=0.0).clip(0) * len(group) / len(some)
    return shares


def _basis(draft: Draft, own: Bools, rate: FailureRate | None) -> str:
    failed, predicted = (
        int((own & which).sum()) for which in (draft.installed.failed, draft.installed.predicted)
    )
    others = int(own.sum()) - failed - predicted
    why = "by the failure rate" if rate else "left out, with too little record to give a failure rate"
    counts = (failed, "failed"), (predicted, "by remaining life"), (others, why)
    return "; ".join(f"{count} {words}" for count, words in counts if count)


def _rate(draft: Draft, name: str, ahead: float) -> FailureRate | None:
    """None with no prior, no failure and less use behind than ahead: any figure would be a guess."""
    failures, exposure = draft.installed.totals.get(name, (0.0, 0.0))
    prior = draft.fleet.models(name).population.rate_priors[0]
    if prior.rate == 0 and (exposure <= 0 or (not failures and exposure < ahead)):
        return None
    return FailureRate(prior.shape + failures, prior.rate + exposure)
