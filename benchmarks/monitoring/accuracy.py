"""How well normal-behaviour monitoring finds faults in public data, beside PCA and an isolation forest.

    WEARCAST_DATA=… python -m benchmarks.monitoring.accuracy [rivals] [turbines]

Every method has one configuration throughout. A row counts as flagged only if it was flagged at the time.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from benchmarks.measure import data_path, figure, percent, report, section, table
from wearcast.monitoring import Recipe, Run, watch
from wearcast.monitoring.normal.screening import rounded_like

DATA = data_path()
EDP_CONDITIONS = ("Grd_Prod_Pwr_Avg", "Gen_RPM_Avg", "Amb_WindSpeed_Avg", "Amb_Temp_Avg")
EDP_PARTS = {"GEARBOX": "Gear_", "GENERATOR": "Gen_", "TRANSFORMER": "HVTrafo_", "HYDRAULIC_GROUP": "Hyd_"}
DAY = 24.0


def ours(sensors, history, runs, conditions=None):
    recipe = Recipe(tuple(sensors), conditions, like=np.concatenate([run.values for run in runs]))
    baseline = recipe.learn(history)
    return [watch(recipe, history, run, baseline).scores.alerting for run in runs]


def with_limit(fit):
    """A rival gets what helps us: a history rounded like the readings, and a regression on the conditions.

    Its values are standardised, and its limit comes by our rule from the last fifth of the history.
    """

    def flag(sensors, history, runs, conditions=None):
        values = rounded_like(*(np.concatenate([run.values for run in each]) for each in (history, runs)))
        given = np.isin(sensors, conditions or ())
        if conditions:
            expected = make_pipeline(StandardScaler(), PolynomialFeatures(2), Ridge(1e-3))
            expected.fit(values[:, given], values[:, ~given])

        def unexplained(rows):
            return rows[:, ~given] - expected.predict(rows[:, given]) if conditions else rows

        centre, spread = unexplained(values).mean(axis=0), unexplained(values).std(axis=0)

        def scaled(rows):
            return (unexplained(rows) - centre)[:, spread > 1e-9] / spread[spread > 1e-9]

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


def run_of(frame, sensors, usage=None):
    positions = frame[usage] if usage else hours(frame["time"]) if "time" in frame else np.arange(len(frame))
    return Run(np.asarray(positions, float), frame[list(sensors)].to_numpy(float), "time" in frame)


def skab(method):
    frame = pd.read_csv(DATA / "skab/runs.csv.gz")
    sensors, flags, truth = list(frame.columns[2:-2]), [], []
    for _, rows in frame.groupby("run"):
        flags += method(sensors, [run_of(rows[:400], sensors)], [run_of(rows[400:], sensors)])
        truth.append(rows["anomaly"].to_numpy(bool)[400:])
    flags, truth = np.concatenate(flags), np.concatenate(truth)
    f1 = 2 * (flags & truth).sum() / (flags.sum() + truth.sum())
    return {"F1": figure(f1, digits=3), "Healthy rows flagged": percent(flags[~truth].mean())}


def tep(method):
    train, test = (pd.read_csv(DATA / f"tep_all/{part}.csv.gz") for part in ("train", "test"))
    runs = [run_of(rows, train.columns) for _, rows in test.groupby("fault")]
    normal, *faulty = method(list(train.columns), [run_of(train, train.columns)], runs)
    false = np.concatenate([normal, *(flags[:160] for flags in faulty)]).mean()
    found = np.mean([flags[160:].mean() for flags in faulty])
    return {"Faulty rows flagged, over all 21 faults": percent(found), "Healthy rows flagged": percent(false)}


def batadal(method):
    train, dev = (pd.read_csv(DATA / f"batadal/{part}.csv.gz") for part in ("train", "dev"))
    sensors, truth = list(train.columns[1:-1]), dev["attack"].to_numpy() > 0
    (flags,) = method(sensors, [run_of(train, sensors)], [run_of(dev, sensors)])
    attacks = np.flatnonzero(np.diff(truth, prepend=False, append=False)).reshape(-1, 2)
    delay = np.mean([flags[a:b].argmax() / (b - a) if flags[a:b].any() else 1 for a, b in attacks])
    found, spared = flags[truth].mean(), 1 - flags[~truth].mean()
    return {"The score S": figure((1 - delay) / 2 + (found + spared) / 4, digits=3)}


def fd002(method):
    sensors = [*(f"setting_{n}" for n in (1, 2, 3)), *(f"sensor_{n}" for n in range(1, 22))]
    frame = pd.read_csv(DATA / "cmapss/train_FD002.txt", sep=r"\s+", names=["unit", "cycle", *sensors])
    runs = [run_of(rows, sensors, "cycle") for _, rows in frame.groupby("unit")]
    flags = method(sensors, [run.between(0, 30) for run in runs[:100]], runs[100:], tuple(sensors[:3]))
    return {
        "Of 160 engines, those warned at least 10 cycles ahead": sum(own[:-10].any() for own in flags),
        "Of 160 engines, those flagged in their first 30 cycles": sum(own[:30].any() for own in flags),
    }


def turbines(learn_until):
    """Each one's sensors, history, readings and failures. Work orders are given only for the history."""
    failures = pd.read_csv(DATA / "edp_wind/failures.csv")
    failures["at"] = hours(failures["time"])
    for name, own in failures.groupby("asset"):
        frame = pd.read_csv(DATA / f"edp_wind/{name}.csv.gz")
        sensors = [
            *EDP_CONDITIONS,
            *(c for c in frame if c.startswith(("Gen_", "Gear_", "HVT", "Hyd_", "Nac_")) and "Temp" in c),
        ]
        run, cut = run_of(frame, sensors), int((frame["time"] < learn_until).sum())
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
    shares = (percent(share, 0) for share in (alarmed / rows, opened / rows, watched / running))
    return [figure(false / years, digits=1), f"{warned} of {failed}", *shares]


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
    section("drift")
    report("The size of the drift when the alert opens", figure(sizes, "°C", digits=1))
    report(f"Of {len(sizes)} drifts, those blamed on the right sensor", right)


def rivals():
    methods = {"Wearcast": ours, "PCA": with_limit(pca), "Isolation forest": with_limit(forest)}
    sets = {"SKAB": skab, "Tennessee Eastman": tep, "BATADAL": batadal, "C-MAPSS FD002": fd002}
    rows = []
    for name, protocol in sets.items():
        results = [protocol(method) for method in methods.values()]
        rows += [[name, measure, *(result[measure] for result in results)] for measure in results[0]]
    table("rivals", ["Data", "Measure", *methods], rows)


def edp():
    rows = [
        [history, "Yes" if repairs else "No", *edp_alerts(until, repairs=repairs)]
        for history, until in (("17 months", "2017-06"), ("3 winter months", "2016-04"))
        for repairs in (True, False)
    ]
    header = ["History", "Repairs recorded", "False alerts a turbine-year", "Failures warned"]
    table("turbines", [*header, "Time alerting", "Time with a case open", "Running time watched"], rows)
    edp_drift()


if __name__ == "__main__":
    parts = {"rivals": rivals, "turbines": edp}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"choose among {', '.join(parts)}, not {', '.join(unknown)}")
    for part in sys.argv[1:] or parts:
        parts[part]()
