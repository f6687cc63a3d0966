"""Whether the usage in a history is each part's age, or its machine's running meter."""

from dataclasses import replace

import numpy as np

from wearcast.io.report import Report
from wearcast.prognostics import Unit

_SURELY_A_METER = 10  # first usages of this many spans
_STEADIER = 1.5


def with_ages(units: list[Unit], report: Report) -> list[Unit]:
    """Counted from each unit's first row, if the usage is a meter.

    True ages that were watched only late in life start high too. But then the failure ages are at least
    as regular as the spans watched, or the spans are one fixed window; on a meter the spans are the lives.
    """
    failed = [unit for unit in units if unit.failed and unit.life > unit.usage[0]]
    if len(failed) < 2:
        return units
    firsts, ends = np.array([(unit.usage[0], unit.life) for unit in failed]).T
    spans, first = ends - firsts, float(np.median(firsts))
    longest = max(unit.life - unit.usage[0] for unit in units)
    if first <= longest:
        return units
    seen = f"usage typically starts at {first:,.6g}, but no unit was watched for more than {longest:,.6g}"
    scatter = np.log(spans).std()
    if scatter > 0.01 and (first > _SURELY_A_METER * longest or np.log(ends).std() > _STEADIER * scatter):
        report.note(f"{seen}. It is taken as a running meter, so age counts from each unit's first row")
        return [replace(unit, usage=unit.usage - unit.usage[0]) for unit in units]
    report.note(f"{seen}. It is taken as the age; if it is a running meter, subtract each unit's start")
    return units
