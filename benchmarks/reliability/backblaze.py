"""Predicting each period's failures of every Backblaze drive model from the earlier periods."""

import numpy as np
import pandas as pd
from scipy import special, stats

from benchmarks.measure import data_path, figure, percent, table
from wearcast.reliability import fit_pool


def score(failures, days, weights, shape, rate):
    """The log probability of each count, and whether the central 90 % interval held it."""
    counts = stats.nbinom(shape, rate / (rate + days[:, None]))
    log_score = special.logsumexp(counts.logpmf(failures[:, None]), b=weights, axis=1)
    below, up_to = (counts.cdf(failures[:, None] - step) @ weights for step in (1, 0))
    return log_score, (up_to >= 0.05) & (below < 0.95)


def predictions(path):
    """A row for each drive model, later period and method. A model with no past has only ``new``."""
    periods = pd.read_csv(path).query("drive_days > 0")
    frames = []
    for start in sorted(set(periods.after))[1:]:
        past = periods[periods.after < start].groupby("model")[["failures", "drive_days"]].sum()
        now = periods[periods.after == start]
        seen, exposure = past.reindex(now.model, fill_value=0).to_numpy(float).T
        pool, known = fit_pool(past.failures, past.drive_days), exposure > 0
        for method, rows, posterior in (
            ("pooled", known, (pool.weights, *pool.gammas(seen[known], exposure[known]))),
            ("alone", known, (np.ones(1), 0.5 + seen[known, None], exposure[known, None])),
            ("new", ~known, (pool.weights, *pool.gammas(seen[~known], exposure[~known]))),
        ):
            log_score, held = score(
                now.failures.to_numpy()[rows], now.drive_days.to_numpy()[rows], *posterior
            )
            columns = {"log_score": log_score, "held": held, "many": seen[rows] >= 20}
            frames.append(pd.DataFrame({"method": method, "period": start, **columns}))
    return pd.concat(frames)


def main():
    rows = predictions(data_path("backblaze", "periods.csv"))
    pooled = rows[rows.method == "pooled"]
    cases = {
        "Each drive model alone": rows[rows.method == "alone"],
        "Pooled": pooled,
        "Pooled, for models with under 20 past failures": pooled[~pooled.many],
        "Pooled, for models with 20 or more": pooled[pooled.many],
        "A model not seen before": rows[rows.method == "new"],
    }
    table(
        "predictions",
        ["Prediction", "Cases", "Mean log score", "Coverage"],
        [
            [what, len(own), figure(own.log_score.mean(), digits=3), percent(own.held.mean(), 0)]
            for what, own in cases.items()
        ],
    )
    means = rows.groupby(["period", "method"]).log_score.mean().unstack()
    gains = [figure(gain, digits=2) for gain in means["pooled"] - means["alone"]]
    table("periods", ["Period that begins after", *map(str, means.index)], [["Gain in log score", *gains]])


if __name__ == "__main__":
    main()
