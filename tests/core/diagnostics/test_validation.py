import numpy as np
import pytest

from wearcast.diagnostics import Classifier
from wearcast.diagnostics.selection.folds import assign_folds
from wearcast.diagnostics.selection.screening import Screen
from wearcast.diagnostics.selection.validation import Validation


def problem(gaps=0.0):
    chance = np.random.default_rng(0)
    truth = chance.integers(0, 4, 500)
    values = chance.normal(size=(500, 11)) @ chance.normal(size=(11, 11)) * (1 + truth[:, None] / 4)
    values += chance.normal(1e6, 1, (4, 11))[truth]
    values[chance.random(values.shape) < gaps] = np.nan
    return truth, values, assign_folds(truth, None)[0]


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 11])
def test_the_kernel_equals_refitting_a_classifier_on_each_fold(size, gaps, plain):
    truth, values, fold = problem(gaps)
    network = sorted(np.random.default_rng(size).permutation(11)[:size])
    expected = np.empty_like(truth)
    for held_out in (fold == f for f in range(5)):
        rows = values[:, network]
        classifier = Classifier.fit(truth[~held_out], rows[~held_out], list(map(str, network)), plain=plain)
        shares = classifier.probabilities(rows[held_out])
        best = np.array(classifier.states, int)[shares.argmax(axis=1)]
        expected[held_out] = np.where(np.isnan(shares[:, 0]), -1, best)
    validation = Validation(truth, values, fold, plain)
    assert validation.classify(network).tolist() == expected.tolist()
    assert (
        validation.score(network, validation.rows)[1].tolist()
        == np.bincount(truth, expected == truth).tolist()
    )


def test_an_early_exit_gives_a_lower_bound():
    validation = Validation(*problem())
    whole, _ = validation.score([0, 1], validation.rows)
    bound, hits = validation.score([0, 1], validation.rows, cutoff=whole / 10)
    assert hits is None
    assert whole / 10 < bound < whole


def test_screening_equals_the_bhattacharyya_bound():
    truth, values, _ = problem()

    def bound(columns):
        own = [values[truth == state][:, columns] for state in range(4)]
        total = 0
        for a, b in zip(*np.triu_indices(4, 1), strict=True):
            gap, one, other = own[a].mean(axis=0) - own[b].mean(axis=0), np.cov(own[a].T), np.cov(own[b].T)
            ratio = np.linalg.det((one + other) / 2) / np.sqrt(np.linalg.det(one) * np.linalg.det(other))
            total += np.exp(-gap @ np.linalg.solve((one + other) / 2, gap) / 8 - np.log(ratio) / 2)
        return total

    assert Screen(truth, values).confusion([0, 1])[2:] == pytest.approx(
        [bound([0, 1, i]) for i in range(2, 11)], 1e-3
    )


def test_blocks_are_runs_of_each_states_rows():
    truth = np.concatenate([np.tile([0, 1], 50), np.ones(350, int)])
    fold, blocked = assign_folds(truth, None)
    assert fold[truth == 0].tolist() == np.repeat(range(5), 10).tolist()
    assert fold[truth == 1].tolist() == np.repeat(list(range(5)) * 4, 20).tolist()
    assert blocked == [0, 1]


def test_groups_stay_whole_unless_a_state_has_only_one():
    groups = np.repeat(range(13), 10)
    truth = np.repeat([0] * 10 + [1, 1, 2], 10)
    fold, blocked = assign_folds(truth, groups)
    assert [len(set(fold[groups == group])) for group in range(13)] == [1] * 12 + [5]
    assert (np.bincount(fold[truth == 0]).tolist(), len(set(fold[truth == 1])), blocked) == ([20] * 5, 2, [2])
