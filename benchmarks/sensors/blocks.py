"""How well blocked validation foretells detectability on new runs, by the number of blocks. Simulated.

Each state is a run of 460 rows with autocorrelated noise; in half of the problems it starts with a transient.
"""

from itertools import product

import numpy as np
from scipy.signal import lfilter

from benchmarks.measure import figure, table
from wearcast.diagnostics import Classifier
from wearcast.diagnostics.selection.folds import assign_folds
from wearcast.diagnostics.selection.validation import Validation

STATES, ROWS, SENSORS = 4, 460, 6
BLOCKS = (5, 10, 20, 40, ROWS)


def errors(correlation, transient, seed):
    chance, shape = np.random.default_rng(seed), (STATES, 1, SENSORS)
    time, truth = np.arange(ROWS)[:, None], np.repeat(range(STATES), ROWS)
    level, swing = chance.normal(0, 1.8, shape), chance.normal(0, 6, shape) * transient
    swing[0] = 0
    course = level + swing * np.exp(-time / chance.uniform(15, 80, shape)) * np.cos(
        time * chance.uniform(0, 0.08, shape)
    )

    def run():
        shocks = chance.normal(size=(STATES, ROWS + 500, SENSORS))
        drift = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks, axis=1)[:, 500:]
        return (course + 0.87 * drift + chance.normal(0, 0.5, course.shape)).reshape(-1, SENSORS)

    values = run()
    classifier = Classifier.fit(truth, values, list("abcdef"))
    true = classifier.evaluate(np.tile(truth, 6), np.concatenate([run() for _ in range(6)])).matrix.diagonal()
    validations = [Validation(truth, values, assign_folds(truth, None, blocks)[0]) for blocks in BLOCKS]
    return [validation.score(range(SENSORS), validation.rows)[1] / ROWS - true for validation in validations]


if __name__ == "__main__":
    found = np.array([errors(*case) for case in product((0, 0.8, 0.9, 0.95, 0.98), (0, 1), range(40))])
    biases, spreads = found.mean(axis=(0, 2)), np.sqrt(np.mean(found**2, axis=(0, 2)))
    rows = [
        [
            "Single rows" if blocks == ROWS else f"{blocks} blocks",
            figure(bias, digits=3),
            figure(spread, digits=3),
        ]
        for blocks, bias, spread in zip(BLOCKS, biases, spreads, strict=True)
    ]
    table("errors", ["A state is dealt out in", "Bias", "Root mean square error"], rows)
