"""Accuracy of the degradation model: on simulated paths, and on Meeker and Escobar's lasers."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import data_path, percent, table
from wearcast.prognostics import History, Unit, predict
from wearcast.prognostics.degradation.model import train_degradation, untrained_degradation

SHAPES = ("straight", "wandering", "accelerating", "changing pace", "late onset")


def simulated_unit(name, shape, rng):
    """Wear from 0 to a limit of 10, read every 10 hours for about 1,000."""
    hours = np.arange(0, 8000, 10.0)
    time = hours / (1000 * rng.lognormal(0, 0.25))
    wear = 10 * time
    if shape == "wandering":
        wear = wear + np.cumsum(rng.normal(0, 0.1, len(hours)))
    elif shape == "accelerating":
        bend = rng.uniform(1.5, 4)
        wear = 10 * np.expm1(bend * time) / np.expm1(bend)
    elif shape == "changing pace":
        wear = np.cumsum(10 * time[1] * np.exp(np.cumsum(rng.normal(0, 0.04, len(hours)))))
    elif shape == "late onset":
        wear = 2 * time + 8 * np.maximum(time - 0.6, 0) / 0.4
    rows = int(np.argmax(np.append(wear[:-1], np.inf) >= 10)) + 1
    return Unit(name, hours[:rows], (wear + rng.normal(0, 0.15, len(hours)))[:rows, None])


def score(cases):
    """From (model, unit, usage seen): share answered, median error as a share of life, coverage, late."""
    rows = []
    for model, unit, seen in cases:
        cut = unit.until(seen)
        if life := predict(model, History(model.sensors, (cut,)))[0]:
            found, truth = life.summary(), unit.life - cut.life
            rows.append(
                (abs(found.p50 - truth) / unit.life, found.p05 <= truth <= found.p95, truth < found.p05)
            )
    error, covered, late = np.array(rows).T
    return len(rows) / len(cases), np.median(error), covered.mean(), late.mean()


def simulated_cases(shape, trained, units=100, cuts=(0.3, 0.5, 0.7, 0.9)):
    rng = np.random.default_rng(0)
    cases = []
    for _ in range(units // 10):
        # The past units were watched for half their lives, so none has failed.
        past = [simulated_unit(str(number), shape, rng) for number in range(10)]
        history = History(("wear",), tuple(unit.until(unit.life / 2) for unit in past))
        model = train_degradation(history, "wear", 10) if trained else untrained_degradation("wear", 10)
        new = [simulated_unit("new", shape, rng) for _ in range(10)]
        cases += [(model, unit, cut * unit.life) for unit in new for cut in cuts]
    return cases


def laser_cases(path, limit, trained):
    """Each laser that reaches the limit is predicted from what the others had shown by the same hour."""
    frame = pd.read_csv(path)
    lasers = History.from_rows(frame.unit, frame.hours, frame.increase, ["increase"]).units
    cases = []
    for laser in lasers:
        if laser.values.max() >= limit:
            row = int(np.argmax(laser.values[:, 0] >= limit))
            life = np.interp(limit, laser.values[row - 1 : row + 1, 0], laser.usage[row - 1 : row + 1])
            unit = Unit(laser.name, laser.usage[:row], laser.values[:row], end=float(life))
            for seen in unit.usage[4:]:
                others = tuple(other.until(seen) for other in lasers if other is not laser and trained)
                cases.append(
                    (train_degradation(History(("increase",), others), "increase", limit), unit, seen)
                )
    return cases


def results(what, cases_of):
    for trained in False, True:
        answered, error, covered, late = score(cases := cases_of(trained))
        shares = percent(answered, 0), percent(error), percent(covered, 0), percent(late, 0)
        yield [what, "Yes" if trained else "No", len(cases), *shares]


if __name__ == "__main__":
    path, found = data_path("meeker_degradation", "gaaslaser.csv"), []
    for limit in (10, 6):
        found += results(f"Lasers, with a limit of {limit} %", partial(laser_cases, path, limit))
    for shape in SHAPES:
        found += results(f"Simulated: {shape}", partial(simulated_cases, shape))
    table("paths", ["Paths", "Trained", "Cases", "Answered", "Error", "Coverage", "Late"], found)
