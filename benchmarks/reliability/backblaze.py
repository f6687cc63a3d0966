"""Predicting each period's failures of every Backblaze drive model from the earlier periods."""

import numpy as np
import pandas as pd
from scipy import special, stats

from benchmarks.measure import data_path, report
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
    for method, own in rows.groupby("method"):
        report(f"{method}: mean log score of {len(own)} predictions", own.log_score.mean())
        report("  coverage of the 90 % interval", 100 * own.held.mean(), "%")
    for many, own in rows[rows.method == "pooled"].groupby("many"):
        report(
            f"pooled: coverage with {'20 or more' if many else 'under 20'} past failures",
            100 * own.held.mean(),
            "%",
        )
    means = rows.groupby("method").log_score.mean()
    report("gain in log score from pooling", means["pooled"] - means["alone"], at_least=0)
    for period, own in rows.groupby(["period", "method"]).log_score.mean().unstack().iterrows():
        report(f"  in the period after {period}", own["pooled"] - own["alone"])


if __name__ == "__main__":
    main()
