"""How often 90 % intervals hold the truth, in seeded simulations. The tests run smaller ones."""

import numpy as np

from benchmarks.measure import figure, percent, report, section, table
from wearcast.reliability import (
    WeibullPrior,
    fit_kreinovich,
    fit_pool,
    fit_weibull,
    rate_change,
    rate_from_mtbf,
)
from wearcast.reliability.evidence.trials import reliability_summaries
from wearcast.reliability.rates.gamma import rate_summaries


def covered(rows, truth):
    return (rows[:, 1] <= truth) & (truth <= rows[:, 3])


def conjugate(runs):
    rng = np.random.default_rng(1)
    prior, exposure = rate_from_mtbf(5000, 3), rng.uniform(1000, 30_000, runs)
    stated, any_rate = rng.gamma(prior.shape, 1 / prior.rate, runs), 10 ** rng.uniform(-4, -2.5, runs)
    with_prior = rate_summaries(prior.shape + rng.poisson(stated * exposure), prior.rate + exposure)
    jeffreys = rate_summaries(0.5 + rng.poisson(any_rate * exposure), exposure)
    truth, trials = rng.random(runs), rng.integers(1, 60, runs)
    passed = rng.binomial(trials, truth)
    return {
        "A rate, with a stated prior": covered(with_prior, stated).mean(),
        "A rate, with Jeffreys' prior": covered(jeffreys, any_rate).mean(),
        "A reliability": covered(reliability_summaries(1.0 + passed, 1.0 + trials - passed), truth).mean(),
    }


def recent(runs):
    """The rate changes by an unknown factor some time before the recent window opens."""
    rng, hits = np.random.default_rng(2), 0
    for rate in rng.uniform(2, 20, runs):
        usages = [*rng.uniform(0, 8, rng.poisson(8 * 4)), *rng.uniform(8, 10, rng.poisson(2 * rate))]
        summary = rate_change(usages, 0, 10, window=1).recent_rate().summary()
        hits += summary.p05 <= rate <= summary.p95
    return hits / runs


def siblings(fleets, size):
    """Gamma populations with a spread of 20 % to 120 %, and three failures a member on average."""
    rng, members, newcomers = np.random.default_rng(13), [], []
    for shape in rng.uniform(0.2, 1.2, fleets) ** -2:
        truth, new = rng.gamma(shape, 3e-4 / shape, (2, size))
        exposure = rng.uniform(2000, 18_000, size)
        failures = rng.poisson(truth * exposure)
        pool = fit_pool(failures, exposure)
        members.append(covered(pool.summaries(failures, exposure), truth))
        newcomers.append(covered(pool.summaries(0, 0), new))
    return {
        f"A pooled rate in a fleet of {size}": np.mean(members),
        f"The rate of a newcomer to a fleet of {size}": np.mean(newcomers),
    }


def experts(fleets):
    """Ten components whose true rates are N(0.5, 0.15²) times their experts'."""
    rng, rows = np.random.default_rng(4), []
    for _ in range(fleets):
        ratio, expert = np.maximum(rng.normal(0.5, 0.15, 10), 0.05), 10 ** rng.uniform(-6, -3, 10)
        exposure = rng.uniform(1, 5, 10) / (0.5 * expert)
        failures = rng.poisson(ratio * expert * exposure)
        ratios = fit_pool(failures, exposure, expert).summaries(failures, exposure, expert) / expert[:, None]
        errors = [estimate - ratio for estimate in (ratios[:, 0], failures / exposure / expert, 1)]
        rows.append([covered(ratios, ratio).mean(), *(np.mean(error**2) for error in errors)])
    coverage, *squares = np.mean(rows, axis=0)
    return coverage, *np.sqrt(squares)


def kreinovich(fleets):
    """The same fleets, each component run to between 1 and 5 failures. Shares collapsed and covered."""
    rng, rows = np.random.default_rng(5), []
    for _ in range(fleets):
        ratio, failures = np.maximum(rng.normal(0.5, 0.15, 10), 0.05), rng.integers(1, 6, 10)
        fit = fit_kreinovich(failures, rng.gamma(failures, 1 / ratio), 1.0)
        rows.append([fit.collapsed, np.mean((fit.low <= ratio) & (ratio <= fit.high))])
    return np.mean(rows, axis=0)


def weibull(runs, units, watched, stated=False):
    """Shapes of 0.8 to 4, or drawn from a stated prior. Half the units enter late.

    Each is watched for up to ``watched`` times the scale. Coverage of shape, scale, mission reliability
    and remaining life, and the mean number of failures.
    """
    rng, rows = np.random.default_rng(6), []
    prior = WeibullPrior(2, 2, 1000, 3) if stated else None
    for _ in range(runs):
        shape, scale = np.exp(rng.uniform(np.log(0.8), np.log(4))), 1000
        if stated:
            shape, scale = np.array([2, 1000]) * np.array([2, 3]) ** (rng.standard_normal(2) / 1.64485)
        # Units are watched to a set share of failures, whatever the shape, unless the prior is to be tested.
        span = 1000 * (watched if stated else watched ** (2 / shape))
        entry = rng.uniform(0, span / 2, units) * (rng.random(units) < 0.5)
        life = scale * ((entry / scale) ** shape + rng.exponential(size=units)) ** (1 / shape)
        usage = np.minimum(life, rng.uniform(span / 2, span, units))
        fit = fit_weibull(usage, usage == life, 1, entry, prior)
        age, mission = span / 2, span / 10
        chance = np.exp((age / scale) ** shape - ((age + mission) / scale) ** shape)
        left = scale * ((age / scale) ** shape + rng.exponential(size=20)) ** (1 / shape) - age
        low, high = fit.remaining_life(age, [0.05, 0.95])[0]
        hits = [s.p05 <= truth <= s.p95 for s, truth in ((fit.shape, shape), (fit.scale, scale))]
        hits += [
            covered(fit.mission_reliability(age, mission), chance)[0],
            np.mean((low <= left) & (left <= high)),
        ]
        rows.append([*hits, fit.failures])
    return dict(
        zip(("shape", "scale", "mission", "remaining life", "failures"), np.mean(rows, axis=0), strict=True)
    )


def near_ninety(share):
    return percent(share, at_least=87, at_most=93)


def main():
    section("rates")
    shares = conjugate(20_000) | {"A recent rate": recent(4000)}
    for what, share in (shares | siblings(1000, 3) | siblings(500, 10) | siblings(100, 200)).items():
        report(what, near_ninety(share))

    section("experts")
    share, *errors = experts(500)
    report("Coverage of the pooled interval", near_ninety(share))
    for what, error in zip(("pooled", "from the data alone", "from the expert alone"), errors, strict=True):
        report(f"Root mean square error of the ratio, {what}", error, digits=2)
    collapsed, share = kreinovich(500)
    report("Fleets in which Kreinovich's iteration collapsed", percent(collapsed))
    report("Coverage of its interval", percent(share))

    rows = []
    for units, watched, stated in ((5, 1, True), (30, 1.5, False), (500, 0.15, False)):
        *shares, failures = weibull(1000, units, watched, stated).values()
        rows.append(
            [units, figure(failures, digits=0), "Stated" if stated else "Default", *map(near_ninety, shares)]
        )
    header = ["Units", "Mean failures", "Prior", "Shape", "Scale", "Mission reliability", "Remaining life"]
    table("weibull", header, rows)


if __name__ == "__main__":
    main()
