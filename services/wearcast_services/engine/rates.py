"""Assessing failure rates and reliabilities."""

from collections.abc import Sequence

import numpy as np

from wearcast.reliability.rates import rate_summaries
from wearcast.reliability.trials import reliability_summaries
from wearcast_services.engine.fleet import TypeKnowledge
from wearcast_services.engine.subject import Report, distribution


def add_posteriors(reports: Sequence[Report], knowledge: TypeKnowledge) -> None:
    """Add ``rate`` and ``reliability`` to reports that have counts, of components or of their type."""
    counts = np.array([[r["failures"], r["exposure"], r["trials"], r["trial_failures"]] for r in reports])
    failures, exposure, trials, failed = counts.T
    rates = rate_summaries(0.5 + failures, exposure).tolist()
    reliabilities = reliability_summaries(1 + trials - failed, 1 + failed).tolist()
    for report, rate, reliability in zip(reports, rates, reliabilities, strict=True):
        report["rate"] = distribution(rate)
        report["reliability"] = distribution(reliability) if report["trials"] else None
        if report["rate"] is None:
            report["reasons"]["rate"] = "no exposure yet, and no prior"
        if report["reliability"] is None:
            report["reasons"]["reliability"] = "no trials yet, and no prior"
