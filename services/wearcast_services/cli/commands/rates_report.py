"""The estimates behind ``wearcast rates``. Each function adds its fields to the components' reports."""

from collections.abc import Sequence

import numpy as np

from wearcast import InputError
from wearcast._types import Floats
from wearcast.io.tables.table import Table
from wearcast.reliability import FailureRate, combine_rates, fit_kreinovich, fit_pool
from wearcast.reliability.rates.gamma import rate_summaries
from wearcast.reliability.rates.mixtures import Mixtures
from wearcast_services.cli.commands.rates_input import Counts
from wearcast_services.cli.commands.rates_outlook import Outlook, Report, add_outlook, fill
from wearcast_services.cli.options import evidence
from wearcast_services.cli.render.output import note, show

_LEAST_POOLED = 3
_BAD_ACTOR_MULTIPLE = 2


def add_estimates(
    reports: Sequence[Report], counts: Counts, prior: FailureRate | None, pool: bool, outlook: Outlook
) -> None:
    """Components with an expert rate form one population, and those without form another."""
    has_expert = ~np.isnan(counts.expert)
    if prior is not None and has_expert.all():
        raise InputError("expert rates are a prior already: give them or --prior, not both")
    if has_expert.any() and not has_expert.all():
        lacking = np.flatnonzero(~has_expert).tolist()
        note(f"No expert_rate for {len(lacking)} component(s), such as {reports[lacking[0]]['component']}.")
    for members, experts in ((np.flatnonzero(has_expert), True), (np.flatnonzero(~has_expert), False)):
        group = [reports[member] for member in members.tolist()]
        failures, exposure = counts.failures[members], counts.exposure[members]
        expert = counts.expert[members] if experts else None
        if pool and len(group) >= _LEAST_POOLED and exposure.any():
            _add_pooled(group, failures, exposure, expert, None if experts else prior, outlook)
        elif group:
            shape, rate = _own_priors(counts.expert[members], prior)
            _add_gammas(group, shape + failures, rate + exposure, shape, outlook)


def _own_priors(expert: Floats, prior: FailureRate | None) -> tuple[Floats, Floats]:
    """Left uncorrected, an expert's rate is the mean of a prior that is worth half a failure."""
    prior = prior or FailureRate()
    return np.where(np.isnan(expert), prior.shape, 0.5), np.where(np.isnan(expert), prior.rate, 0.5 / expert)


def _add_pooled(
    reports: Sequence[Report],
    failures: Floats,
    exposure: Floats,
    expert: Floats | None,
    prior: FailureRate | None,
    outlook: Outlook,
) -> None:
    pool = fit_pool(failures, exposure, expert, prior)
    rates = pool.summaries(failures, exposure, expert)
    fill(reports, rate=rates, alone=rate_summaries(0.5 + failures, exposure))
    fill(reports, bad_actor=pool.probability_above_fleet(failures, exposure, _BAD_ACTOR_MULTIPLE, expert))
    for report in reports:
        report["method"] = "pooled"
        report["fleet"] = {"expert_ratio" if pool.uses_experts else "rate": pool.mean, "spread": pool.spread}
    level = f"{show(pool.mean)} times the experts'" if pool.uses_experts else show(pool.mean)
    note(f"Pooled {len(reports)} components: the mean rate is {level}, with a spread of {pool.spread:.0%}.")
    if outlook.asked:
        posterior = Mixtures(pool.weights, *pool.gammas(failures, exposure, expert))
        flawless = Mixtures(pool.weights, *pool.gammas(0 * failures, exposure, expert))
        add_outlook(reports, rates, posterior, flawless, outlook)


def _add_gammas(
    reports: Sequence[Report], shape: Floats, rate: Floats, prior_shape: Floats, outlook: Outlook
) -> None:
    rates = rate_summaries(shape, rate)
    fill(reports, rate=rates)
    for report in reports:
        if report["rate"] is None:
            report["reason"] = "no exposure, and no prior"
    posterior, flawless = (Mixtures(np.ones(1), a[:, None], rate[:, None]) for a in (shape, prior_shape))
    add_outlook(reports, rates, posterior, flawless, outlook)


def add_adjusted(
    reports: Sequence[Report],
    table: Table,
    counts: Counts,
    prior: FailureRate | None,
    protect_field: bool,
    threshold: float,
    outlook: Outlook,
) -> None:
    """Each component's rows are its sources, oldest first."""
    failures, exposure = table.numbers("failures"), table.numbers("exposure")
    kinds = evidence.source_kinds(table)
    names = table.text("source") if table.has("source") else [str(row + 1) for row in range(len(table))]
    shapes, rates = _own_priors(counts.expert, prior)
    adjusted = []
    for report, rows, shape, rate in zip(reports, counts.rows.values(), shapes, rates, strict=True):
        own, belief = [kinds[row] for row in rows], FailureRate(float(shape), float(rate))
        with evidence.naming_lines(table, rows):
            result = combine_rates(
                failures[rows], exposure[rows], own, belief, protect_field=protect_field, threshold=threshold
            )
        evidence.note_conflict(result, own, True, f"{report['component']}: ")
        report |= {"method": "adjusted", "plain": result.plain.summary() if result.plain.rate else None}
        report |= {
            "consistency": result.consistency,
            "conflict": result.conflict,
            "prior_weight": result.prior_weight,
        }
        report["sources"] = [
            {
                "source": names[r],
                "kind": kinds[r],
                "failures": failures[r],
                "exposure": exposure[r],
                "weight": weight,
            }
            for r, weight in zip(rows, result.weights, strict=True)
        ]
        adjusted.append((result.adjusted.shape, result.adjusted.rate, min(shape, result.adjusted.shape)))
    shape, rate, prior_shape = np.array(adjusted).T
    _add_gammas(reports, shape, rate, prior_shape, outlook)


def add_kreinovich(reports: Sequence[Report], table: Table, counts: Counts) -> None:
    if np.isnan(counts.expert).any():
        raise InputError(f"--kreinovich needs an expert_rate for every component in {table.source}")
    with evidence.naming_lines(table, [rows[0] for rows in counts.rows.values()], table.text("component")):
        fit = fit_kreinovich(counts.failures, counts.exposure, counts.expert)
    fill(reports, rate=np.column_stack([fit.rates, fit.low, fit.rates, fit.high]))
    for report in reports:
        report |= {"method": "kreinovich", "collapsed": fit.collapsed}
        report["fleet"] = {"expert_ratio": fit.ratio, "spread": fit.ratio_deviation / fit.ratio}
    if fit.collapsed:
        note(
            f"The iteration collapsed: every rate is {show(fit.ratio)} times its expert's, and the intervals "
            "mean nothing. Leave out --kreinovich for honest ones."
        )
    elif not fit.converged:
        note(f"The iteration had not converged after {fit.iterations} steps.")


def add_changes(reports: Sequence[Report], counts: Counts, prior: FailureRate | None) -> None:
    for report, change, *belief in zip(
        reports, counts.changes or (), *_own_priors(counts.expert, prior), strict=True
    ):
        recent = change.recent_rate(FailureRate(*map(float, belief)))
        report |= {"recent_failures": change.recent_failures, "recent_exposure": change.recent_exposure}
        report |= {"recent_rate": recent.summary() if recent.rate else None}
        report |= {
            name: getattr(change, name) for name in ("trend", "trend_p_value", "rise_p_value", "rising")
        }
