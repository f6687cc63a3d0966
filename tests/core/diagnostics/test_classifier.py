import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis

from wearcast import InputError
from wearcast.diagnostics import Classifier, load_classifier, save_classifier
from wearcast.diagnostics.classifier.storage import classifier_from_bytes, classifier_to_bytes

SENSORS = ["a", "b", "c", "d"]

# Wang (2010), Table 5-2: two sensors in each of four states.
TABLE_5_2 = """
-0.22 -0.09 1.15 -1.20 1.20 -2.51 -1.00 1.28
-0.83  0.36 0.33 -0.66 2.13 -1.69 -1.16 0.87
 0.06 -0.29 1.36 -0.59 1.47 -1.75 -0.45 0.81
 0.14  1.09 1.81 -0.64 2.71 -1.15 -1.94 0.85
-0.57 -0.07 0.65 -0.35 1.60 -1.70 -0.79 0.26
 0.60  0.06 1.43 -0.67 2.26 -2.32 -0.55 0.88
 0.59  0.53 1.63 -0.40 2.11 -1.81 -0.63 1.06
-0.02  0.03 0.20 -1.60 1.54 -2.50 -0.71 1.16
 0.16 -0.05 0.28 -1.01 0.91 -2.01 -0.98 1.72
 0.09 -0.42 1.29 -1.08 1.97 -2.02 -0.66 0.82
"""
TABLE_5_3 = [[0.74, -1.05], [1.59, -2.12], [-0.93, 1.22], [-0.12, -0.21], [1.89, -1.97]]


def sample(rows=200, seed=0, apart=2.0):
    """Three correlated Gaussians; the seed changes the rows, not the Gaussians."""
    shape, chance = np.random.default_rng(99), np.random.default_rng(seed)
    values = [
        chance.normal(size=(rows, 4)) @ (np.eye(4) + shape.normal(0, 0.4, (4, 4))) + shape.normal(0, apart, 4)
        for _ in range(3)
    ]
    return np.repeat(["ok", "worn", "loose"], rows), np.concatenate(values)


def test_the_dissertations_tables():
    values = np.array(TABLE_5_2.split(), float).reshape(-1, 2)
    exact = Classifier.fit([1, 2, 3, 4] * 10, values, ["s1", "s2"], plain=True, shrinkage=0)
    assert exact.distances(TABLE_5_3)[0] == pytest.approx([10.79, 0.39, 17.73, 40.33], abs=0.005)
    for classifier in (exact, Classifier.fit([1, 2, 3, 4] * 10, values, ["s1", "s2"])):
        assert classifier.classify(TABLE_5_3) == ["2", "3", "4", "1", "3"]


def test_the_dissertations_one_sensor_example():
    normals = [(0, 0.5), (1, 0.8), (5, 1)]
    training = np.concatenate([mean + deviation * np.array([-1, 0, 1]) for mean, deviation in normals])
    classifier = Classifier.fit(np.repeat([1, 2, 3], 3), training, ["s"], plain=True)
    quantiles = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    rows = np.concatenate([mean + deviation * quantiles for mean, deviation in normals])
    detection = classifier.evaluate(np.repeat([1, 2, 3], len(quantiles)), rows)
    # The printed 0.7791 and 0.7660 overlook a second boundary, at -1.667.
    assert detection.matrix.diagonal() == pytest.approx([0.7787, 0.7664, 0.9869], abs=1e-4)
    assert detection.matrix.sum(axis=1) == pytest.approx(1)
    assert classifier.probabilities([-1.668, -1.666]).argmax(axis=1).tolist() == [1, 0]
    assert list(classifier.detectability().values()) == pytest.approx([0.7787, 0.7664, 0.9869], abs=0.015)


def test_probabilities_equal_scikit_learns():
    states, values = sample(2000)
    ours = Classifier.fit(states, values, SENSORS, shrinkage=0)
    theirs = QuadraticDiscriminantAnalysis().fit(values, states)
    order = [list(theirs.classes_).index(state) for state in ours.states]
    assert ours.probabilities(values) == pytest.approx(theirs.predict_proba(values)[:, order], abs=1e-3)


def test_missing_sensors_are_marginalised():
    states, values = sample()
    rows = values[::7].copy()
    rows[np.random.default_rng(0).random(rows.shape) < 0.3] = np.nan
    rows = rows[~np.isnan(rows).all(axis=1)]
    found = Classifier.fit(states, values, SENSORS, shrinkage=0).probabilities(rows)
    for row, probabilities in zip(rows, found, strict=True):
        seen = ~np.isnan(row)
        own = [values[states == state][:, seen] for state in ("ok", "worn", "loose")]
        density = np.array(
            [stats.multivariate_normal(x.mean(axis=0), np.cov(x.T)).pdf(row[seen]) for x in own]
        )
        assert probabilities == pytest.approx(density / density.sum(), abs=1e-5)


def test_far_and_blank_rows_are_unknown_and_ordinary_ones_are_not():
    classifier = Classifier.fit(*sample(), SENSORS)
    assert (
        classifier.classify([[50, 0, 0, 0], [np.nan] * 4, [np.inf, 3.4e38, np.nan, np.nan]])
        == ["unknown"] * 3
    )
    assert classifier.classify(sample(5000, seed=1)[1]).count("unknown") <= 2


def test_updates_equal_one_fit_even_with_gaps_and_a_large_offset():
    states, values = sample()
    values = np.where(np.random.default_rng(1).random(values.shape) < 0.1, np.nan, values + 1e7)
    updated = Classifier.fit(states[:250], values[:250], SENSORS)
    for start in range(250, 600, 35):
        updated = updated.updated(states[start : start + 35], values[start : start + 35])
    assert updated.states == ("ok", "worn", "loose")
    whole = Classifier.fit(states, values, SENSORS)
    assert updated.distances(values) == pytest.approx(
        whole.distances(values), rel=1e-4, abs=1e-5, nan_ok=True
    )


def test_a_new_state_waits_for_three_rows():
    before = Classifier.fit(*sample(), SENSORS)
    rows = np.random.default_rng(0).normal(50, 1, (4, 4))
    waiting = before.updated(["bent", "bent", "unknown"], rows[:3])
    assert (waiting.states, waiting.classify(rows[3])) == (before.states, ["unknown"])
    assert waiting.updated(["bent"], rows[2]).classify(rows[3]) == ["bent"]
    assert before.rows == {"ok": 200, "worn": 200, "loose": 200}


@pytest.mark.parametrize(
    "trouble", ["constant", "collinear", "stuck in a state", "absent in a state", "gaps", "units"]
)
def test_awkward_sensors_do_no_harm(trouble):
    def spoil(states, values):
        extra = np.column_stack([values[:, 0] * 2, values[:, 1] - values[:, 2]])
        if trouble == "constant":
            extra[:] = 0.1, 0
        elif trouble == "stuck in a state":
            extra[states == "ok"] = 7.3
        elif trouble == "absent in a state":
            extra[states == "ok"] = np.nan
        values = np.column_stack([values, extra])
        if trouble == "gaps":
            values[np.random.default_rng(0).random(values.shape) < 0.1] = np.nan
        return states, values * ([1e-12, 1e12, 1, 1, 1, 1] if trouble == "units" else 1)

    classifier = Classifier.fit(*spoil(*sample(apart=5)), list("abcdef"))
    assert min(classifier.evaluate(*spoil(*sample(seed=1, apart=5))).detectability.values()) > 0.97


def test_more_sensors_than_rows():
    chance = np.random.default_rng(0)
    states, centres = np.repeat([0, 1], 6), np.repeat([[0], [3]], 6, axis=0)
    classifier = Classifier.fit(states, centres + chance.normal(size=(12, 30)), list(map(str, range(30))))
    assert classifier.classify(centres + chance.normal(size=(12, 30))) == list(map(str, states))


def test_detectability_without_some_sensors_matches_new_rows():
    classifier = Classifier.fit(*sample(2000), SENSORS)
    states, values = sample(10_000, seed=1)
    values[:, [0, 2]] = np.nan
    fallen = classifier.detectability(["d", "b"])
    assert fallen == pytest.approx(classifier.evaluate(states, values).detectability, abs=0.03)
    assert sum(fallen.values()) < sum(classifier.detectability().values()) - 0.1
    assert classifier_from_bytes(classifier_to_bytes(classifier)).detectability(["b", "d"]) == fallen
    assert set(classifier.detectability([]).values()) == {0}


def test_files_round_trip_and_damage_is_noticed(tmp_path):
    states, values = sample()
    classifier, path = Classifier.fit(states, values, SENSORS, plain=True), tmp_path / "pump.classifier"
    save_classifier(classifier, path)
    assert np.array_equal(load_classifier(path).probabilities(values), classifier.probabilities(values))
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match="damaged"):
        load_classifier(path)


@pytest.mark.parametrize(
    ("states", "values", "sensors", "message"),
    [
        ("aaaa", [1, 2, 3, 4], ["x"], "single state 'a'"),
        ("aaabb", [1, 2, 3, 4, 5], ["x"], "too few rows.*'b' has 2"),
        ("aaabbb", [1, 2, 3, 4, 5, np.nan], ["x"], "'b' has 2"),
        ("aaabbb", [1, 2, 3, 4, 5, "high"], ["x"], "numbers.*high"),
        ("aaabbb", [1, 2, 3], ["x"], "3 rows of values, but 6 states"),
        ("aaabbb", [[1, 2]] * 6, ["x", "x"], "repeated: x"),
        ("aaabbb", [[1, 2]] * 6, ["x"], "a column for each"),
        (["a", "unknown"] * 3, range(6), ["x"], "rename that state"),
        ("", [], ["x"], "no labelled rows"),
    ],
)
def test_bad_input_is_named(states, values, sensors, message):
    with pytest.raises(InputError, match=message):
        Classifier.fit(states, values, sensors)
