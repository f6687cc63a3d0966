"""The chance of failing before work could be done, what raises it, and the case that follows from it.

Its state is the part of the remaining-life track that the hazard model reads, so the two never disagree.
"""

from collections.abc import Sequence

import numpy as np

from wearcast._figures import figure
from wearcast._types import Floats
from wearcast.prognostics.blindness import NO_VALUES
from wearcast.prognostics.degradation.model import NO_TREND
from wearcast.prognostics.remaining_life import failure_probabilities
from wearcast.prognostics.stack.model import StackModel
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import BORDERLINE, NO_BASIS, OK, UNSURE, Verdict
from wearcast_services.engine.fleet import TypeModels
from wearcast_services.engine.monitors.base import Monitor
from wearcast_services.engine.monitors.remaining_life import PRIOR_DOMINATES, RemainingLife
from wearcast_services.engine.report import ComponentReport, Json
from wearcast_services.engine.subject import Subject

_CLEAR = 1.5  # times the limit at which a case opens
_NEAR, _IN_SIGHT = 5.0, 10.0  # lead times, for the 95 % bound
_LIKELY, _MOST_LIKELY = 7.0, 0.8  # times the break-even chance; and at most this
_LEAST_NOTICE = 0.01  # of a typical life: even work that needs no notice waits for the next look at the plan
_WORTH_EXPLAINING = 0.2


def notice_needed(models: TypeModels) -> float:
    return models.lead_time or _LEAST_NOTICE * (models.typical_life or 0.0)


def _break_even(models: TypeModels) -> float:
    """The chance at which the failure's extra cost, on average, pays for a whole planned replacement."""
    planned, failure = models.settings.costs.amounts()
    return max(planned / (failure - planned), 0.02) if failure > planned else np.inf


def _check_life(report: ComponentReport, models: TypeModels, config: FleetConfig) -> Verdict | None:
    """Critical when acting now pays and the failure is near or likely; a wide interval alone isn't."""
    rul, notice, unit = report.rul, notice_needed(models), config.usage_unit
    if rul is None or {NO_TREND, PRIOR_DOMINATES}.intersection(report.rul_warnings):
        return UNSURE if models.model or report.status == "failed" else NO_BASIS
    chance, worth = report.failure_before_work or 0.0, _break_even(models)
    likely = min(_LIKELY * worth, _MOST_LIKELY)
    # How far it is from a warning and from being critical. A case opens at 1.
    notice, unlikely = max(notice, 1e-300), likely / max(chance, 1e-9)
    blind = report.health is None and any(warning.startswith(NO_VALUES) for warning in report.rul_warnings)
    if report.rul_basis == "age" or blind:
        # By age alone even a new part may fail early, which is no news: then it takes the median to page.
        to_warning = to_critical = rul.p50 / notice
        eased = to_critical > _CLEAR and not blind
    else:
        to_warning = max(rul.p05 / notice, min(rul.p95 / (_IN_SIGHT * notice), unlikely / 2))
        to_critical = min(max(rul.p05 / notice, rul.p95 / (_NEAR * notice)), unlikely)
        eased = to_critical > _CLEAR
    if to_warning > 1:
        hovering = BORDERLINE._replace(severity="warning", eased=eased)
        return UNSURE if blind else OK if to_warning > _CLEAR else hovering
    pressing = to_critical <= 1 and chance >= min(worth, 0.5) - 1e-9 and worth < np.inf
    summary = (
        f"{chance:.0%} likely to fail within the {figure(notice)} {unit} that the work needs; "
        f"about {figure(rul.p50)} {unit} left, and it could be {figure(rul.p05)}."
    )
    if report.signs:
        summary += f" Signs: {', and '.join(report.signs)}."
    evidence: Json = {"rul": rul, "basis": report.rul_basis, "lead_time": models.lead_time}
    evidence |= {"failure_before_work": chance, "signs": report.signs}
    return Verdict("bad", summary, evidence, "critical" if pressing else "warning", eased)


class Hazard(Monitor):
    name = "hazard"
    rules = {"remaining_life": _check_life}

    def assess(self, subjects: Sequence[Subject], models: TypeModels) -> None:
        if not (known := [subject for subject in subjects if subject.quantiles is not None]):
            return
        quantiles: Floats = np.array([subject.quantiles for subject in known])
        model = models.model
        for subject, chance in zip(
            known, failure_probabilities(quantiles, notice_needed(models)).tolist(), strict=True
        ):
            subject.report.failure_before_work = chance
            if (
                chance >= _WORTH_EXPLAINING
                and isinstance(model, StackModel)
                and subject.report.rul_basis != "age"
            ):
                track = subject.track(RemainingLife.name)
                values = model.described(track.values, subject.state.attributes)
                subject.report.signs = model.signs(
                    values, max(subject.state.latest - track.birth, 0.0), models.usage_unit
                )
