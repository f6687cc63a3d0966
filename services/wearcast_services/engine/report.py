"""Assets and components while they are being assessed, and the pieces that all reports share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TypeAlias

import numpy as np

from wearcast._types import Floats
from wearcast_services.engine.state.asset import AssetState, Component

Report: TypeAlias = dict[str, Any]
"""A JSON object of the HTTP API."""


@dataclass(slots=True)
class Subject:
    state: AssetState
    name: str
    component: Component
    report: Report
    quantiles: Floats | None = None  # of its remaining life

    def lacks(self, key: str, reason: str) -> None:
        """A result with no basis is null, with the reason beside it."""
        self.report[key] = None
        self.report["reasons"][key] = reason

    def track(self, name: str) -> Floats:
        values = self.component.tracks[name].values
        assert values is not None, "catch_up runs before an assessment"
        return values


@dataclass(slots=True)
class Assessment:
    state: AssetState
    subjects: list[Subject]
    report: Report
    review_at: float | None = None  # when the clock alone would change its alerts


def column(subjects: Sequence[Subject], key: str) -> Floats:
    return np.array([subject.report[key] for subject in subjects], float)


def fill(subjects: Sequence[Subject], key: str, results: Floats | None, reason: str | None = None) -> None:
    """Give each subject its number, or its row of (mean, p05, p50, p95). NaN becomes null."""
    values: list[Any] = [None] * len(subjects)
    if results is not None and results.ndim == 2:
        values = list(map(distribution, results.tolist()))
    elif results is not None:
        values = [None if math.isnan(value) else value for value in results.tolist()]
    for subject, value in zip(subjects, values, strict=True):
        subject.report[key] = value
        if value is None and reason:
            subject.report["reasons"][key] = reason


def distribution(row: Sequence[float]) -> Report | None:
    """From (mean, p05, p50, p95)."""
    mean, p05, p50, p95 = row
    return {"mean": mean, "p05": p05, "p50": p50, "p95": p95} if math.isfinite(mean + p95) else None


def iso_time(seconds: float | None) -> str | None:
    if seconds is None or not math.isfinite(seconds):
        return None
    return datetime.fromtimestamp(round(seconds), UTC).isoformat().replace("+00:00", "Z")
