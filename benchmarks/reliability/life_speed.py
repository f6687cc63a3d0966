"""Speed of the life models on 100,000 simulated lives, beside point fits by lifelines and by SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter
from scipy import optimize

from benchmarks.measure import ratio, report, timings
from benchmarks.reliability.life import inspected
from wearcast.reliability import compare_distributions, fit_life, fit_weibull

LIVES = 100_000


def weibull(rng):
    entry = rng.uniform(0, 500, LIVES) * (rng.random(LIVES) < 0.5)
    life = 1000 * ((entry / 1000) ** 2 + rng.exponential(size=LIVES)) ** 0.5
    usage = np.minimum(life, entry + rng.uniform(1, 1500, LIVES))
    lives = usage, usage == life, 1, entry
    seconds = timings(lambda: fit_weibull(*lives).scale)
    report("The Weibull posterior, with survivors and late entry", seconds, "s", at_most=1)
    fit = fit_weibull(*lives)
    # A copy has none of the answers that a posterior keeps between calls.
    report(
        "A mission reliability for each unit",
        timings(lambda: replace(fit).mission_reliability(usage, 100)),
        "s",
    )
    report("A remaining life for each unit", timings(lambda: replace(fit).remaining_life(usage)), "s")


def point_fit(lives, covariates):
    """The covariates' effects by maximum likelihood, written for this one case with its exact gradient."""
    terms = np.column_stack([np.ones(LIVES), *covariates.values()])
    bounds = np.log([lives.last_good.clip(1e-9), lives.usage])
    failed = lives.failed.astype(bool)

    def loss(parameters):
        shape = np.exp(parameters[0])
        z = shape * (bounds - terms @ parameters[1:])
        low, high = np.exp(z)
        odds = np.expm1(np.where(failed, high - low, 1).clip(max=700))
        by_low, by_high = low * (1 + failed / odds), -high * failed / odds
        value = low.sum() + np.log1p(1 / odds[failed]).sum()
        gradient = np.append(by_low @ z[0] + by_high @ z[1], -shape * (by_low + by_high) @ terms)
        return value / LIVES, gradient / LIVES

    start = [0, np.log(lives.usage.mean()), *np.zeros(len(covariates))]
    return optimize.minimize(loss, start, jac=True, method="L-BFGS-B").x[2:]


def regression(rng):
    lives, covariates = inspected(rng, LIVES)
    bounds = {"low": lives.last_good.clip(1e-9), "high": np.where(lives.failed, lives.usage, np.inf)}
    frame = pd.DataFrame(covariates | bounds)

    def posterior():
        return [effect.p50 for effect in fit_life(lives, covariates=covariates).effects.values()]

    np.testing.assert_allclose(posterior(), point_fit(lives, covariates), atol=1e-3)
    ours, peer, by_hand = timings(
        posterior,
        lambda: WeibullAFTFitter().fit_interval_censoring(frame, "low", "high"),
        lambda: point_fit(lives, covariates),
        rounds=3,
    )
    report("The posterior with inspection intervals and three covariates", ours, "s", at_most=3)
    report("The time of a point fit by `lifelines`, over ours", ratio(peer, ours), at_least=1)
    report("The time of a point fit written for this case with SciPy, over ours", ratio(by_hand, ours))
    seconds = timings(lambda: compare_distributions(lives, covariates), rounds=3)
    report("Comparing the three distributions on those lives", seconds, "s")


if __name__ == "__main__":
    weibull(np.random.default_rng(0))
    regression(np.random.default_rng(9))
