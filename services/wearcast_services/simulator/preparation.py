"""The simulated fleet's config, and models trained on simulated past lives."""

import random
from importlib.resources import files
from pathlib import Path

import numpy as np

from wearcast._types import Progress
from wearcast.diagnostics import Classifier, save_classifier
from wearcast.prognostics import History, Unit, save_model, train
from wearcast_services.simulator.machine import HOURS_PER_DAY, VISIBLE_WEAR
from wearcast_services.simulator.parts import KINDS, PartKind, duty, new_part

_PAST_LIVES = 35


def prepare(folder: Path, seed: int, progress: Progress) -> Path:
    """Returns the config's path."""
    folder.mkdir(parents=True, exist_ok=True)
    monitored = {name: kind for name, kind in KINDS.items() if kind.sensors}
    for number, (name, kind) in enumerate(monitored.items()):
        progress("Training on simulated history", number, len(monitored))
        history, states = past_lives(kind, random.Random(f"history {name} {seed}"))
        save_model(train(history), folder / f"{name}.model")
        if len(kind.modes) > 1:
            values = np.concatenate([unit.values for unit in history.units])
            save_classifier(Classifier.fit(states, values, history.sensors), folder / f"{name}.classifier")
    config = folder / "fleet.toml"
    config.write_bytes(files("wearcast_services.simulator").joinpath("fleet.toml").read_bytes())
    return config


def past_lives(kind: PartKind, rng: random.Random) -> tuple[History, list[str]]:
    """Lives of which every fifth was cut short, and the health state at each of their rows."""
    units, states = [], []
    sensors: tuple[str, ...] = ()
    for number in range(_PAST_LIVES):
        part, failed = new_part(kind, 0.0, rng), number % 5 != 4
        end = part.life * (1 if failed else rng.uniform(0.6, 0.95))
        usages, rows = np.append(np.arange(HOURS_PER_DAY, end, HOURS_PER_DAY), end), []
        for usage in usages.tolist():
            load, values = duty(rng)
            values |= part.sense(usage, load, rng)
            sensors = tuple(values)
            rows.append(list(values.values()))
            states.append(part.mode if part.wear(usage) > VISIBLE_WEAR else "healthy")
        units.append(Unit(f"simulated life {number + 1}", usages, np.array(rows), failed))
    return History(sensors, tuple(units)), states
