"""Speed of rate and reliability summaries beside SciPy, and of pooling, on simulated fleets."""

import numpy as np
from scipy import special

from benchmarks.measure import ratio, report, timings
from wearcast.reliability import fit_pool
from wearcast.reliability.evidence.trials import reliability_summaries
from wearcast.reliability.rates.gamma import rate_summaries

FLEET = 100_000
LEVELS = (0.05, 0.5, 0.95)


def summaries(label, failures, exposure, passed, failed):
    shape, a, b = 0.5 + failures, 1.0 + passed, 1.0 + failed

    def ours():
        return rate_summaries(shape, exposure)[:, 1:], reliability_summaries(a, b)[:, 1:]

    def vectorised():
        rates = special.gammaincinv(shape[:, None], LEVELS) / exposure[:, None]
        return rates, special.betaincinv(a[:, None], b[:, None], LEVELS)

    def without_repeats():
        (shapes, which), (pairs, whose) = (np.unique(x, return_inverse=True) for x in (shape, a + 1j * b))
        rates = special.gammaincinv(shapes[:, None], LEVELS)[which] / exposure[:, None]
        return rates, special.betaincinv(pairs.real[:, None], pairs.imag[:, None], LEVELS)[whose]

    for rival in vectorised, without_repeats:
        np.testing.assert_allclose(ours(), rival(), rtol=1e-8)
    seconds, plain, distinct = timings(ours, vectorised, without_repeats)
    report(f"Summaries of 100,000 components, {label}", seconds, "s", at_most=1)
    report(f"Vectorised SciPy's time over ours, {label}", ratio(plain, seconds))
    report(f"The same when SciPy skips repeated counts, {label}", ratio(distinct, seconds))


def pooling(rng, label, mean, shape):
    exposure = rng.uniform(500, 20_000, 10_000)
    failures = rng.poisson(rng.gamma(shape, mean / shape, 10_000) * exposure)
    seconds = timings(lambda: fit_pool(failures, exposure).summaries(failures, exposure))
    report(f"Pooling and summarising 10,000 siblings {label}", seconds, "s", at_most=1)


def main():
    rng = np.random.default_rng(0)
    exposure, trials = rng.uniform(500, 20_000, FLEET), rng.integers(0, 2000, FLEET)
    failed = rng.binomial(trials, 0.01)
    summaries("whole counts", rng.poisson(exposure / 3000), exposure, trials - failed, failed)
    fractions = rng.uniform(0, [[50], [10_000], [50]], (3, FLEET))
    summaries("fractional counts", fractions[0], exposure, *fractions[1:])
    pooling(rng, "with varied rates", 2e-4, 2)
    pooling(rng, "with equal rates", 2e-4, 1e9)
    pooling(rng, "that hardly ever fail", 2e-8, 2)
    pooling(rng, "with millions of failures", 100, 2)


if __name__ == "__main__":
    main()
