"""How well normal-behaviour monitoring finds faults in public data, beside PCA and an isolation forest.

    WEARCAST_DATA=… python -m benchmarks.monitoring.accuracy [--ours] [skab tep batadal fd002 edp]

Every method has one configuration throughout. A row counts as flagged only if it was flagged at the time.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest

from benchmarks.measure import data_path
from wearcast.monitoring import Recipe, Run, watch

DATA = data_path()
EDP_CONDITIONS = ("Grd_Prod_Pwr_Avg", "Gen_RPM_Avg", "Amb_WindSpeed_Avg", "Amb_Temp_Avg")
EDP_PARTS = {"GEARBOX": "Gear_", "GENERATOR": "Gen_", "TRANSFORMER": "HVTrafo_", "HYDRAULIC_GROUP": "Hyd_"}
DAY = 24.0


def ours(sensors, history, runs, conditions=None):
    recipe = Recipe(tuple(sensors), conditions, like=np.concatenate([run.values for run in runs]))
    baseline = recipe.learn(history)
    return [watch(recipe, history, run, baseline).scores.alerting for run in runs]


def with_limit(fit):
    """A rival gets standardised values, and its limit by our rule from the last fifth of the history."""

    def flag(sensors, history, runs, conditions=None):
        values = np.concatenate([run.values for run in history])
        varies = values.std(axis=0) > 1e-9

        def scaled(rows):
            return (rows[:, varies] - values.mean(axis=0)[varies]) / values.std(axis=0)[varies]

        cut = len(values) * 4 // 5
        statistics = fit(scaled(values[:cut]))
        middle, high = np.quantile(statistics(scaled(values[cut:])), [0.5, 0.99], axis=0)
        limit = high if fit is forest else middle + 3 * (high - middle)  # a forest's score is bounded
        return [(statistics(scaled(run.values)) > limit).any(axis=1) for run in runs]

    return flag


def pca(rows):
    model = PCA(0.9).fit(rows)

    def statistics(new):
        scores = model.transform(new)
        left = new - model.inverse_transform(scores)
        return np.column_stack([(scores**2 / model.explained_variance_).sum(axis=1), (left**2).sum(axis=1)])

    return statistics


def forest(rows):
    model = IsolationForest(random_state=0).fit(rows)
    return lambda new: -model.score_samples(new)[:, None]


def hours(times):
    return (pd.to_datetime(times, utc=True) - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(hours=1)


def run_of(table, sensors, usage=None):
    positions = table[usage] if usage else hours(table["time"]) if "time" in table else np.arange(len(table))
    return Run(np.asarray(positions, float), table[list(sensors)].to_numpy(float), "time" in table)


def skab(method):
    table = pd.read_csv(DATA / "skab/runs.csv.gz")
    sensors, flags, truth = list(table.columns[2:-2]), [], []
    for _, rows in table.groupby("run"):
        flags += method(sensors, [run_of(rows[:400], sensors)], [run_of(rows[400:], sensors)])
        truth.append(rows["anomaly"].to_numpy(bool)[400:])
    flags, truth = np.concatenate(flags), np.concatenate(truth)
    f1 = 2 * (flags & truth).sum() / (flags.sum() + truth.sum())
    return f"F1 {f1:.3f}, false alarms {flags[~truth].mean():.1%}"


def tep(method):
    train, test = (pd.read_csv(DATA / f"tep_all/{part}.csv.gz") for part in ("train", "test"))
    runs = [run_of(rows, train.columns) for _, rows in test.groupby("fault")]
    normal, *faulty = method(list(train.columns), [run_of(train, train.columns)], runs)
    false = np.concatenate([normal, *(flags[:160] for flags in faulty)]).mean()
    return f"{np.mean([flags[160:].mean() for flags in faulty]):.1%} of faulty rows, false alarms {false:.2%}"


def batadal(method):
    train, dev = (pd.read_csv(DATA / f"batadal/{part}.csv.gz") for part in ("train", "dev"))
    sensors, truth = list(train.columns[1:-1]), dev["attack"].to_numpy() > 0
    (flags,) = method(sensors, [run_of(train, sensors)], [run_of(dev, sensors)])
    attacks = np.flatnonzero(np.diff(truth, prepend=False, append=False)).reshape(-1, 2)
    delay = np.mean([flags[a:b].argmax() / (b - a) if flags[a:b].any() else 1 for a, b in attacks])
    found, spared = flags[truth].mean(), 1 - flags[~truth].mean()
    return f"S {(1 - delay) / 2 + (found + spared) / 4:.3f} (TPR {found:.2f}, TNR {spared:.2f})"


def fd002(method):
    sensors = [*(f"setting_{n}" for n in (1, 2, 3)), *(f"sensor_{n}" for n in range(1, 22))]
    table = pd.read_csv(DATA / "cmapss/train_FD002.txt", sep=r"\s+", names=["unit", "cycle", *sensors])
    runs = [run_of(rows, sensors, "cycle") for _, rows in table.groupby("unit")]
    flags = method(sensors, [run.between(0, 30) for run in runs[:100]], runs[100:], tuple(sensors[:3]))
    notice = [len(own) - 1 - own.argmax() for own in flags if own[:-10].any()]
    early = sum(own[:30].any() for own in flags)
    return (
        f"{len(notice)} of 160 warned, by a median of {np.median(notice or [0]):.0f} cycles; {early} when new"
    )


def turbines(learn_until):
    """Each one's sensors, history, readings and failures. Work orders are given only for the history."""
    failures = pd.read_csv(DATA / "edp_wind/failures.csv")
    failures["at"] = hours(failures["time"])
    for name, own in failures.groupby("asset"):
        table = pd.read_csv(DATA / f"edp_wind/{name}.csv.gz")
        sensors = [
            *EDP_CONDITIONS,
            *(c for c in table if c.startswith(("Gen_", "Gear_", "HVT", "Hyd_", "Nac_")) and "Temp" in c),
        ]
        run, cut = run_of(table, sensors), int((table["time"] < learn_until).sum())
        known = tuple(at for at in own["at"] if at < run.positions[cut])
        yield tuple(sensors), replace(run.between(0, cut), failures=known), run.between(cut, len(run)), own


def edp_alerts(learn_until, *, repairs):
    false = warned = failed = years = alarmed = opened = watched = running = rows = 0
    for sensors, history, readings, failures in turbines(learn_until):
        later = tuple(at for at in failures["at"] if at > readings.positions[0])
        told = replace(readings, failures=later, repairs=later) if repairs else readings
        found = watch(Recipe(sensors, EDP_CONDITIONS), [history], told)
        episodes, at = found.scores.episodes, readings.positions
        leads = np.array(
            [
                [
                    (when - e.opened) / DAY
                    if any(s.startswith(EDP_PARTS[part]) for s in e.sensors)
                    else np.nan
                    for part, when in zip(failures["component"], failures["at"], strict=True)
                ]
                for e in episodes
            ]
        ).reshape(-1, len(failures))
        false += (~((leads >= -30) & (leads <= 60)).any(axis=1)).sum()
        warned, failed = warned + ((leads > 0) & (leads <= 60)).any(axis=0).sum(), failed + len(later)
        years, rows = years + np.ptp(at) / DAY / 365.25, rows + len(at)
        alarmed += found.scores.alerting.sum()
        opened += sum(((at >= e.opened) & (at < (e.closed or np.inf))).sum() for e in episodes)
        watched, running = watched + np.isfinite(found.scores.score).sum(), running + len(at) - found.stopped
    return (
        f"{false / years:.1f} false alerts a turbine-year; alerting {alarmed / rows:.0%} and a case open "
        f"{opened / rows:.0%} of the time; {warned} of {failed} failures warned; "
        f"watched {watched / rows:.0%} of all rows, {watched / running:.0%} of the running ones"
    )


def edp_drift():
    """One degree a day is added to each temperature in turn."""
    sizes, right, start = [], 0, hours(pd.Series(["2017-06-10"]))[0]
    for sensors, history, readings, _ in turbines("2017-06"):
        recipe = Recipe(sensors, EDP_CONDITIONS)
        baseline, readings = recipe.learn([history]), readings.between(0, 6000)
        for column in range(len(EDP_CONDITIONS), len(sensors)):
            values = readings.values.copy()
            values[:, column] += np.maximum(readings.positions - start, 0) / DAY
            episodes = recipe.score(baseline, replace(readings, values=values)).episodes
            first = next((e for e in episodes if e.opened > start), None)
            sizes.append((first.opened - start) / DAY if first else np.inf)
            right += bool(first and first.sensors[0] == sensors[column])
    return (
        f"found at a median of {np.median(sizes):.1f} °C, on the right sensor {right} times in {len(sizes)}"
    )


def main(arguments):
    methods = {"Wearcast": ours, "PCA": with_limit(pca), "Isolation forest": with_limit(forest)}
    chosen = [name for name in arguments if name != "--ours"]
    for protocol in (skab, tep, batadal, fd002):
        for name, method in list(methods.items())[: 1 if "--ours" in arguments else None]:
            if protocol.__name__ in chosen or not chosen:
                print(f"{protocol.__name__:8} {name:17} {protocol(method)}")
    if "edp" in chosen or not chosen:
        for history, until in ("17 months", "2017-06"), ("3 winter months", "2016-04"):
            for repairs in False, True:
                told = "with" if repairs else "without"
                print(f"edp      {history}, {told} work orders: {edp_alerts(until, repairs=repairs)}")
        print(f"edp      drift: {edp_drift()}")


if __name__ == "__main__":
    main(sys.argv[1:])
