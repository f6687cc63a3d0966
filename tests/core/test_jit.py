"""A kernel's answer doesn't depend on whether it has just been compiled or comes from the cache."""

import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from tests.core.prognostics.fleets import model
from wearcast import _jit
from wearcast._jit import total_of
from wearcast.prognostics import save_model

pytestmark = pytest.mark.slow

PREDICT = """
import sys
from tests.core.prognostics.fleets import fleet, history
from wearcast.prognostics import load_model, predict

running = history(unit.until(0.7 * unit.life) for unit in fleet(20, seed=5).units)
for life in predict(load_model(sys.argv[1]), running):
    print(life.quantiles.tolist())
"""
CALLER = """
from callee import step
from wearcast._jit import kernel

@kernel
def twice():
    return 2 * step()

print(twice(), sum(twice.stats.cache_hits.values()))
"""
CALLEE = """
from wearcast._jit import kernel

@kernel
def step():
    return {}
"""


def run(folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels"), "PYTHONDONTWRITEBYTECODE": "1"}
    command, root = [sys.executable, *arguments], Path(__file__).parents[2]
    done = subprocess.run(command, env=environment, cwd=root, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_the_process_that_compiles_and_the_next_predict_the_same_to_the_last_digit(tmp_path):
    save_model(model(), tmp_path / "pump.model")
    compiled, cached = (run(tmp_path, "-c", PREDICT, tmp_path / "pump.model") for _ in range(2))
    assert len(compiled) == 20
    assert cached == compiled


def test_a_change_to_a_called_kernel_in_another_file_is_not_hidden_by_the_cache(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    answers = []
    for step in 1, 1, 5:
        (tmp_path / "callee.py").write_text(CALLEE.format(step))
        answers += run(tmp_path, tmp_path / "caller.py")
    assert answers == ["2 0", "2 1", "10 0"]


def test_the_cache_of_a_kernel_in_a_subfolder_is_keyed_by_its_whole_subpackage():
    package = Path(_jit.__file__).parent
    assert _jit._subject(package / "prognostics" / "similarity" / "track.py") == package / "prognostics"


@pytest.mark.parametrize("size", [0, 3, 4, 701])
def test_total_of(size):
    values = np.random.default_rng(size).lognormal(0, 3, size)
    assert total_of(values) == pytest.approx(float(sum(map(Fraction, values))), rel=1e-13)
