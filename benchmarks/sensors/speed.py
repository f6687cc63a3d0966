"""Evaluating a network against NumPy, the search against scikit-learn, and the monitor's cost."""

import time

import numpy as np
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.metrics import recall_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.preprocessing import scale

from benchmarks.measure import best_time, data_path, report
from benchmarks.sensors.data import TEP_SENSORS, tennessee_eastman
from wearcast.diagnostics import Classifier, StateMonitor, design_network
from wearcast.diagnostics.selection.folds import FOLDS, assign_folds
from wearcast.diagnostics.selection.validation import Validation


def evaluation(truth, values, fold):
    """Both sides start from each fold's means and covariances, and classify every row once."""
    training = [[values[(truth == s) & (fold != f)] for s in range(truth.max() + 1)] for f in range(FOLDS)]
    means = np.array([[rows.mean(axis=0) for rows in states] for states in training])
    covariances = np.array([[np.cov(rows.T) for rows in states] for states in training])
    held_out = [(values[fold == f].T.copy(), truth[fold == f]) for f in range(FOLDS)]

    def with_numpy(network):
        factors = np.linalg.cholesky(covariances[:, :, network[:, None], network])
        penalties = 2 * np.log(factors.diagonal(axis1=2, axis2=3)).sum(axis=2)
        hits = 0
        for f, (whiteners, (rows, states)) in enumerate(zip(np.linalg.inv(factors), held_out, strict=True)):
            z = whiteners @ (rows[network] - means[f][:, network, None])
            found = (np.einsum("skn,skn->sn", z, z) + penalties[f, :, None]).argmin(axis=0)
            hits += np.bincount(states, found == states)
        return hits

    validation, chance = Validation(truth, values, fold), np.random.default_rng(0)
    networks = [np.sort(chance.choice(values.shape[1], 6, replace=False)) for _ in range(200)]
    slow = best_time(lambda: [with_numpy(network) for network in networks])
    fast = best_time(lambda: [validation.score(network, validation.rows) for network in networks])
    report("six-sensor networks validated by NumPy", len(networks) / slow, "/s")
    report("six-sensor networks validated by numba, with no early exit", len(networks) / fast, "/s")
    report("numba against NumPy", slow / fast, "×", at_least=10)


def forward_selection(truth, values, fold, target, start):
    """From ``start`` sensors up, until every state validates at the target. The same folds; no margin."""
    states = truth.max() + 1
    model = QuadraticDiscriminantAnalysis(priors=np.full(states, 1 / states), reg_param=1e-6, tol=1e-12)
    values, split = scale(values), PredefinedSplit(fold)

    def select(size):
        selector = SequentialFeatureSelector(
            model, n_features_to_select=size, scoring="balanced_accuracy", cv=split
        )
        return selector.fit(values, truth).get_support(indices=True)

    for size in range(start, start + 5):
        started = time.perf_counter()
        chosen = select(size)
        seconds = time.perf_counter() - started
        found = cross_val_predict(model, values[:, chosen], truth, cv=split)
        if (worst := recall_score(truth, found, average=None).min()) >= target:
            break
    return size, worst, seconds


def search(states, truth, values, fold):
    ours = best_time(lambda: design_network(states, values, TEP_SENSORS), repeats=1)
    design = design_network(states, values, TEP_SENSORS)
    size, worst, theirs = forward_selection(truth, values, fold, 0.95, len(design.sensors))
    report("whole search", ours, "s", at_most=20)
    report("  sensors", len(design.sensors))
    report("  worst state, validated", min(design.validation.detectability.values()))
    report("scikit-learn's forward selection with QDA, told how many to choose", theirs, "s")
    report("  sensors", size)
    report("  worst state, validated", worst)
    report("search against scikit-learn", theirs / ours, "×")


def monitoring(states, values):
    monitor = StateMonitor(Classifier.fit(states, values[:, :6], TEP_SENSORS[:6]))
    readings, ages = values[:3000, :6].copy(), np.arange(3000.0)
    for each in (1, 100):
        tracks, bounds = [monitor.new_track() for _ in range(3000 // each)], np.arange(0, 3001, each)

        def update(tracks=tracks, bounds=bounds):
            ages[:] += 3000
            monitor.update(tracks, bounds, ages, readings)

        report(f"monitor update, {each} to a unit", best_time(update) / 3000 * 1e6, "µs a reading")
    tracks = [tracks[0]] * 1000
    report("monitor read", best_time(lambda: monitor.read(tracks)) / len(tracks) * 1e6, "µs a unit")


def main():
    states, values = tennessee_eastman(data_path("tep"))
    truth = np.unique(states, return_inverse=True)[1]
    fold = assign_folds(truth, None)[0]
    evaluation(truth, values, fold)
    monitoring(states, values)
    search(states, truth, values, fold)


if __name__ == "__main__":
    main()
