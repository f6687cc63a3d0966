"""Coverage of the life models' 90 % intervals under the default prior, and their speed beside lifelines."""

import statistics
import time

import numpy as np
import pandas as pd

from benchmarks.measure import report
from wearcast.reliability import LifeData, compare_distributions, fit_life, fit_weibull

SHAPES = (0.3, 0.5, 1, 2, 4, 8)
FLEETS = ((10, 0), (30, 0.5), (100, 0.95), (1000, 0.995), (4000, 0.995))  # units, and the share censored


def plain(runs, shape, units, censored):
    """Coverage of the shape, the scale and the B10 life, with every unit watched to one age."""
    rng, hits = np.random.default_rng([17, units, int(10 * shape)]), []
    end = 1000 * (-np.log(censored)) ** (1 / shape) if censored else np.inf
    for _ in range(runs):
        life = 1000 * rng.weibull(shape, units)
        ages, counts = np.unique(np.minimum(life, end), return_counts=True)
        fit = fit_weibull(ages, ages < end, counts)
        truths = (fit.shape, shape), (fit.scale, 1000), (fit.life_by(0.1), 1000 * 0.10536 ** (1 / shape))
        hits.append([found.p05 <= truth <= found.p95 for found, truth in truths])
    return 100 * np.mean(hits, axis=0)


def inspected(rng, units, shape=2.0, slopes=(0.5, -0.3, 0.2)):
    """Simulated lives with covariates, inspected every 200 hours or so until a random end."""
    x = rng.standard_normal((units, len(slopes)))
    life = 1000 * np.exp(x @ slopes) * rng.weibull(shape, units)
    step = rng.uniform(150, 250, units)
    end, before = step * rng.integers(2, 10, units), step * (life // step)
    failed = life < end
    lives = LifeData.of(np.where(failed, before + step, end), failed, last_good=np.where(failed, before, end))
    return lives, {f"x{place}": column for place, column in enumerate(x.T)}


def with_covariates(runs, units):
    """Coverage of the shape, the scale where all covariates are 0, and the first effect."""
    rng, hits = np.random.default_rng(8), []
    for _ in range(runs):
        lives, covariates = inspected(rng, units)
        fit = fit_life(lives, covariates=covariates).at(dict.fromkeys(covariates, 0))
        truths = (fit.shape, 2), (fit.scale, 1000), (fit.effects["x0"], 0.5)
        hits.append([found.p05 <= truth <= found.p95 for found, truth in truths])
    return 100 * np.mean(hits, axis=0)


def cpu_time(work, runs):
    times = []
    for _ in range(runs):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def speed():
    from lifelines import WeibullAFTFitter

    lives, covariates = inspected(np.random.default_rng(9), 100_000)
    bounds = {"low": lives.last_good.clip(1e-9), "high": np.where(lives.failed, lives.usage, np.inf)}
    frame = pd.DataFrame(covariates | bounds)
    ours = cpu_time(lambda: fit_life(lives, covariates=covariates).effects, 3)
    theirs = cpu_time(lambda: WeibullAFTFitter().fit_interval_censoring(frame, "low", "high"), 3)
    report("posterior of 100,000 lives with intervals and three covariates", ours, "s", at_most=3)
    report("  lifelines' point fit takes this many times as long", theirs / ours, at_least=1)
    report(
        "  comparing three distributions", cpu_time(lambda: compare_distributions(lives, covariates), 3), "s"
    )


def main():
    speed()
    for units, censored in FLEETS:
        for shape in SHAPES:
            for what, share in zip(
                ("shape", "scale", "B10"), plain(500, shape, units, censored), strict=True
            ):
                case = f"{units} units, {censored:.1%} censored, shape {shape}"
                report(f"coverage: {what}, {case}", share, "%", at_least=85, at_most=95)
    for what, share in zip(("shape", "scale", "effect"), with_covariates(300, 40), strict=True):
        report(f"coverage: {what}, 40 inspected units, three covariates", share, "%", at_least=85, at_most=95)


if __name__ == "__main__":
    main()
