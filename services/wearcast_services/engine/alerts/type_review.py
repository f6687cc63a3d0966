"""Cases about a whole component type: what no one component has the evidence to show."""

from collections.abc import Collection, Iterator, Mapping

from wearcast.reliability.rates.fleet import FEWEST_SIBLINGS
from wearcast_services.config.alerts import Rule
from wearcast_services.engine.alerts.cases import CaseChange, OpenCase, Verdict, case_id
from wearcast_services.engine.alerts.rules import RECORD_RULES
from wearcast_services.engine.fleet import Fleet
from wearcast_services.engine.type_report import TypeReport

_OPENS_BELOW, _CLOSES_ABOVE = 0.01, 0.1  # consistency; it is looked at again and again


def review_type(
    report: TypeReport,
    cases: Mapping[Rule, OpenCase],
    past_cases: int,
    covered: Collection[Rule],
    fleet: Fleet,
) -> Iterator[CaseChange]:
    """``covered`` rules have had a case on some component of the type, so somebody has been told."""
    name, config = report.type, fleet.config
    models = fleet.models(name)
    verdicts: dict[Rule, Verdict | None] = {"conflicting_evidence": _conflict(report)}
    if report.components >= FEWEST_SIBLINGS:
        verdicts |= {rule: RECORD_RULES[rule](report, models, config) for rule in sorted(RECORD_RULES)}
    for rule in (*config.alerts.disabled, *models.settings.disabled_alerts):
        verdicts.pop(rule, None)
    for rule in {**verdicts, **cases}:
        verdict, case = verdicts.get(rule), cases.get(rule)
        if case is not None and (verdict is None or verdict.clears):
            yield CaseChange("closed", None, case, reason="recovered" if verdict else "no longer checked")
        elif case is None and verdict and verdict.status == "bad" and rule not in covered:
            severity = config.alerts.severity_of(rule)
            case = OpenCase(
                case_id("type", name, past_cases, rule), None, name, rule, severity, verdict.summary
            )
            yield CaseChange("opened", None, case, verdict.evidence)


def _conflict(report: TypeReport) -> Verdict:
    subject, evidence = min(report.evidence.items(), key=lambda item: item[1].consistency)
    if evidence.consistency >= _OPENS_BELOW:
        return Verdict("ok" if evidence.consistency > _CLOSES_ABOVE else "borderline")
    doubted = [source["name"] for source in evidence.sources if source["weight"] < 0.9]
    doubted += ["the prior"] * (evidence.prior_weight < 0.9)
    what = "failure rate" if subject == "rate" else subject
    summary = f"The sources disagree about the {what}" + (
        f"; discounted: {', '.join(doubted)}." if doubted else "."
    )
    return Verdict("bad", summary, {subject: evidence})
