"""Validating a network against NumPy, the search against forward selection, and the monitor's cost."""

import numpy as np
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.model_selection import PredefinedSplit
from sklearn.preprocessing import scale

from benchmarks.measure import data_path, figure, ratio, report, table, timings
from benchmarks.sensors.data import TEP_SENSORS, tennessee_eastman
from wearcast.diagnostics import Classifier, StateMonitor, design_network
from wearcast.diagnostics.selection.folds import FOLDS, assign_folds
from wearcast.diagnostics.selection.validation import Validation


def numpy_validation(truth, values, fold):
    """A function from a network to each state's hits.

    Like ours, it fits each fold's Gaussians once for all sensors, and classifies in single precision.
    """
    states, values = truth.max() + 1, scale(values)
    training = [[values[(truth == s) & (fold != f)] for s in range(states)] for f in range(FOLDS)]
    means = np.array([[rows.mean(axis=0) for rows in each] for each in training])
    covariances = np.array([[np.cov(rows.T) for rows in each] for each in training])
    covariances += 1e-6 * np.eye(values.shape[1])
    padded = np.column_stack([values, np.ones(len(values))]).astype(np.float32)
    held_out = [(padded[fold == f].T.copy(), truth[fold == f]) for f in range(FOLDS)]

    def hits(network):
        factors = np.linalg.cholesky(covariances[:, :, network[:, None], network])
        penalties = 2 * np.log(factors.diagonal(axis1=2, axis2=3)).sum(axis=2, dtype=np.float32)
        whiteners = np.linalg.inv(factors)
        # With the row of ones, one product centres and whitens a fold for every state.
        maps = np.concatenate([whiteners, -whiteners @ means[:, :, network, None]], axis=3, dtype=np.float32)
        found, columns = 0, np.append(network, -1)
        for f, (rows, own) in enumerate(held_out):
            z = (maps[f].reshape(-1, len(columns)) @ rows[columns]).reshape(states, len(network), -1)
            scores = np.einsum("skn,skn->sn", z, z) + penalties[f, :, None]
            found += np.bincount(own, scores[own, np.arange(len(own))] == scores.min(axis=0))
        return found

    return hits


def evaluation(truth, values, fold):
    validation, hits, chance = (
        Validation(truth, values, fold),
        numpy_validation(truth, values, fold),
        np.random.default_rng(0),
    )
    networks = [np.sort(chance.choice(values.shape[1], 6, replace=False)) for _ in range(200)]
    np.testing.assert_allclose(hits(networks[0]), validation.score(networks[0], validation.rows)[1], atol=3)
    theirs, ours = timings(
        lambda: [hits(network) for network in networks],
        lambda: [validation.score(network, validation.rows) for network in networks],
        rounds=9,
    )
    report("Six-sensor networks validated in a second", len(networks) / ours)
    report("Vectorised NumPy's time over ours", ratio(theirs, ours), at_least=10)


def forward_with_numpy(truth, values, fold):
    """Adds the sensor that most raises the mean detectability, until every state validates at 0.95."""
    hits, rows, chosen = numpy_validation(truth, values, fold), np.bincount(truth), []
    while not chosen or (hits(np.array(chosen)) / rows).min() < 0.95:
        others = (column for column in range(values.shape[1]) if column not in chosen)
        chosen.append(max(others, key=lambda column: (hits(np.array([*chosen, column])) / rows).mean()))
    return chosen


def forward_with_scikit_learn(truth, values, fold, size):
    states = truth.max() + 1
    model = QuadraticDiscriminantAnalysis(priors=np.full(states, 1 / states), reg_param=1e-6, tol=1e-12)
    selector = SequentialFeatureSelector(
        model, n_features_to_select=size, scoring="balanced_accuracy", cv=PredefinedSplit(fold)
    )
    return selector.fit(scale(values), truth).get_support(indices=True)


def search(states, truth, values, fold):
    def ours():
        return [TEP_SENSORS.index(name) for name in design_network(states, values, TEP_SENSORS).sensors]

    size, validation, chosen = len(ours()), Validation(truth, values, fold), {}
    searches = {
        "Wearcast": ours,
        "Forward selection in NumPy": lambda: forward_with_numpy(truth, values, fold),
        "Forward selection by scikit-learn": lambda: forward_with_scikit_learn(truth, values, fold, size),
    }
    seconds = timings(
        *(lambda name=name: chosen.update({name: searches[name]()}) for name in searches), rounds=3
    )
    rows = []
    for (name, network), own in zip(chosen.items(), seconds, strict=True):
        worst = (validation.score(network, validation.rows)[1] / validation.rows).min()
        rows.append([name, figure(own, "s"), len(network), figure(worst, digits=3)])
    table("search", ["Search", "Time", "Sensors", "Worst state, validated"], rows)


def monitoring(states, values):
    monitor = StateMonitor(Classifier.fit(states, values[:, :6], TEP_SENSORS[:6]))
    readings, ages = values[:3000, :6].copy(), np.arange(3000.0)
    for each in (1, 100):
        tracks, bounds = [monitor.new_track() for _ in range(3000 // each)], np.arange(0, 3001, each)

        def update(tracks=tracks, bounds=bounds):
            ages[:] += 3000
            monitor.update(tracks, bounds, ages, readings)

        what = (
            f"A live reading, when they come {each} to a unit"
            if each > 1
            else "A live reading, when each is of another unit"
        )
        report(what, timings(update) / 3000 * 1e6, "µs")
    tracks = [tracks[0]] * 1000
    report("Working out a unit's live state", timings(lambda: monitor.read(tracks)) / len(tracks) * 1e6, "µs")


def main():
    states, values = tennessee_eastman(data_path("tep"))
    truth = np.unique(states, return_inverse=True)[1]
    fold = assign_folds(truth, None)[0]
    evaluation(truth, values, fold)
    monitoring(states, values)
    search(states, truth, values, fold)


if __name__ == "__main__":
    main()
