"""Coverage of the life models' 90 % intervals under the default prior, on simulated fleets."""

import numpy as np

from benchmarks.measure import figure, table
from wearcast.reliability import LifeData, fit_life, fit_weibull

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


def over_shapes(runs, units, censored):
    shares = np.array([plain(runs, shape, units, censored) for shape in SHAPES]).T
    return [f"{each.min():.1f} to {each.max():.1f} %" for each in shares]


def main(runs=500):
    rows = [[n, figure(100 * share, "%", digits=1), *over_shapes(runs, n, share)] for n, share in FLEETS]
    table("coverage", ["Units", "Censored", "Shape", "Scale", "B10 life"], rows)
    shares = [figure(share, "%", digits=0) for share in with_covariates(300, 40)]
    table("covariates", ["Shape", "Scale", "A covariate's effect"], [shares])


if __name__ == "__main__":
    main()
