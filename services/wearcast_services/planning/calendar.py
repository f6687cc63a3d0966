"""The days on which work can be done. Days count from today, which is day 0; infinity means no day."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from wearcast._types import Bools, Floats
from wearcast.planning.scheduling import WEEK
from wearcast_services.config.plan import WEEKDAYS, PlanSettings


@dataclass(frozen=True)
class Calendar:
    today: date
    settings: PlanSettings

    def day_of(self, when: date) -> int:
        return (when - self.today).days

    @property
    def weeks(self) -> int:
        """Runs of seven days from today that cover the horizon."""
        return -(-self.settings.horizon_days // WEEK)

    def working_weeks(self) -> Bools:
        starts = WEEK * np.arange(self.weeks, dtype=float)
        working: Bools = self.on_or_after(starts) < starts + WEEK
        return working

    def on_or_after(self, days: Floats) -> Floats:
        return self._rolled(days, forward=True)

    def on_or_before(self, days: Floats) -> Floats:
        """It may be a day that is past."""
        return self._rolled(days, forward=False)

    def _rolled(self, days: Floats, *, forward: bool) -> Floats:
        finite, today, rolled = np.isfinite(days), np.datetime64(self.today), days.astype(float)
        dates = np.busday_offset(
            today + days[finite].astype(np.int64),
            0,
            "forward" if forward else "backward",
            busdaycal=self._working,
        )
        rolled[finite] = (dates - today).astype(np.int64)
        return rolled

    @cached_property
    def _working(self) -> np.busdaycalendar:
        weekdays = [day in self.settings.working_days for day in WEEKDAYS]
        return np.busdaycalendar(weekdays, np.array(self.settings.holidays, "datetime64[D]"))
