"""Speed of rate and reliability summaries, pooling and the Weibull posterior, on simulated fleets."""

from dataclasses import replace

import numpy as np
from scipy import stats

from benchmarks.measure import best_time, report
from wearcast.reliability import fit_pool, fit_weibull
from wearcast.reliability.evidence.trials import reliability_summaries
from wearcast.reliability.rates.gamma import rate_summaries

FLEET = 100_000
LOOPED = 2_000  # the loop is timed on this many, and scaled up
LEVELS = (0.05, 0.5, 0.95)


def summaries(label, failures, exposure, passed, failed):
    def refresh():
        return rate_summaries(0.5 + failures, exposure), reliability_summaries(1 + passed, 1 + failed)

    def loop():
        return [
            (stats.gamma.ppf(LEVELS, 0.5 + n, scale=1 / t), stats.beta.ppf(LEVELS, 1 + s, 1 + f))
            for n, t, s, f in zip(failures[:LOOPED], exposure, passed, failed, strict=False)
        ]

    np.testing.assert_allclose(np.stack(refresh(), axis=1)[:LOOPED, :, 1:], loop(), rtol=1e-8)
    seconds = best_time(refresh, 3)
    report(f"summaries of 100,000 components, {label}", seconds, "s", at_most=1)
    report(
        "  against a loop over scipy.stats", best_time(loop, 2) * FLEET / LOOPED / seconds, "×", at_least=25
    )


def pooling(rng, label, mean, shape):
    exposure = rng.uniform(500, 20_000, FLEET)
    failures = rng.poisson(rng.gamma(shape, mean / shape, FLEET) * exposure)
    some = failures[:10_000], exposure[:10_000]
    seconds = best_time(lambda: fit_pool(*some).summaries(*some), 2)
    report(f"pooling 10,000 siblings, fit and summaries, {label}", seconds, "s", at_most=1)
    pool = fit_pool(failures, exposure)
    report("  pooled summaries of 100,000", best_time(lambda: pool.summaries(failures, exposure), 2), "s")


def weibull(rng):
    entry = rng.uniform(0, 500, FLEET) * (rng.random(FLEET) < 0.5)
    life = 1000 * ((entry / 1000) ** 2 + rng.exponential(size=FLEET)) ** 0.5
    usage = np.minimum(life, entry + rng.uniform(1, 1500, FLEET))
    lives = usage, usage == life, 1, entry
    report("Weibull posterior of 100,000 lives", best_time(lambda: fit_weibull(*lives).scale), "s", at_most=1)
    fit = fit_weibull(*lives)
    # A copy has none of the answers that a posterior keeps between calls.
    report(
        "  their mission reliabilities", best_time(lambda: replace(fit).mission_reliability(usage, 100)), "s"
    )
    report("  their remaining lives", best_time(lambda: replace(fit).remaining_life(usage)), "s")


def main():
    rng = np.random.default_rng(0)
    exposure, trials = rng.uniform(500, 20_000, FLEET), rng.integers(0, 2000, FLEET)
    failed = rng.binomial(trials, 0.01)
    summaries("whole counts", rng.poisson(exposure / 3000), exposure, trials - failed, failed)
    fractions = rng.uniform(0, [[50], [10_000], [50]], (3, FLEET))
    summaries("no two alike", fractions[0], exposure, *fractions[1:])
    pooling(rng, "varied rates", 2e-4, 2)
    pooling(rng, "equal rates", 2e-4, 1e9)
    pooling(rng, "hardly a failure", 2e-8, 2)
    pooling(rng, "millions of failures", 100, 2)
    weibull(rng)


if __name__ == "__main__":
    main()
