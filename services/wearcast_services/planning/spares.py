"""The spares that each component type needs over the plan's horizon."""

from dataclasses import asdict
from typing import Any

import numpy as np

from wearcast.planning import spares
from wearcast.planning.scheduling import WEEK
from wearcast.reliability.rates.gamma import FailureRate
from wearcast_services.engine.report import Report
from wearcast_services.planning.draft import Draft, typical_life


def describe_spares(draft: Draft) -> list[Report]:
    installed = draft.installed
    kinds, count = installed.type, len(installed.type_names)
    lifelike = np.array(
        [typical_life(draft.fleet.knowledge(n)) is not None for n in installed.type_names], bool
    )
    # A failed part's successor fails at the type's rate too, unless the type has a known life.
    by_rate = np.where(installed.failed, ~lifelike[kinds], ~installed.predicted)
    usage = draft.asset_pace[installed.asset] * draft.settings.horizon_days
    exposures = np.bincount(kinds, usage * by_rate, count)
    order = np.argsort(kinds[draft.rows], kind="stable")
    entries = np.split(order, np.cumsum(np.bincount(kinds[draft.rows], minlength=count)))
    tallies = np.array(
        [
            np.bincount(kinds[which], minlength=count)
            for which in (installed.failed, installed.predicted, ~installed.failed & ~installed.predicted)
        ]
    ).T.tolist()
    reports = []
    for number, name in enumerate(installed.type_names):
        failed, predicted, others = tallies[number]
        exposure = float(exposures[number])
        rate = _rate(draft, name, exposure)
        basis = [f"{failed} failed"] * bool(failed) + [f"{predicted} by remaining life"] * bool(predicted)
        if others:
            why = "by the failure rate" if rate else "left out, with too little record to give a failure rate"
            basis.append(f"{others} {why}")
        report: Report = {"type": name, "components": failed + predicted + others}
        report["order_this_week"] = int((draft.order_day[entries[number]] < WEEK).sum())
        if rate is None and not len(entries[number]):
            report |= {"needed": None, "covered": None, "demand": None}
        else:
            level, rows = draft.settings.service_level, entries[number]
            model = draft.fleet.knowledge(name).model
            terms: dict[str, Any] = {
                "rows": rows,
                "rate": rate,
                "exposure": exposure,
                "watched": bool(model and model.sensors),
            }
            report |= asdict(spares(draft.decisions, draft.schedule, level, **terms))
        reports.append(report | {"basis": "; ".join(basis)})
    return reports


def _rate(draft: Draft, name: str, ahead: float) -> FailureRate | None:
    """None with no prior, no failure and less use behind than ahead: any figure would be a guess."""
    failures, exposure = draft.installed.totals.get(name, (0.0, 0.0))
    prior = draft.fleet.knowledge(name).population.rate_priors[0]
    if prior.rate == 0 and (exposure <= 0 or (not failures and exposure < ahead)):
        return None
    return FailureRate(prior.shape + failures, prior.rate + exposure)
