"""Sources that disagree: the prior and data validation and adjustment scheme (Huang and Jin 2011)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wearcast._display import attach, shown
from wearcast._errors import InputError
from wearcast._tables import Tabular, frame, is_table
from wearcast._types import Axes, DataFrame, Figure, Floats
from wearcast.reliability.checks import (
    MOST_COUNTED,
    RowError,
    column,
    counts_and_exposure,
    require_exposure,
    require_open_probability,
)
from wearcast.reliability.evidence.trials import Reliability
from wearcast.reliability.rates.gamma import FailureRate

# (m, n) of the discount curve I(C / T_c; m, n), eq. 18.
CURVES = {"field": (1, 19), "test": (1, 19), "similarity": (2, 2), "simulation": (1, 1), "expert": (3, 1.29)}
Curves: TypeAlias = Mapping[str, tuple[float, float]]
_LINEAR = (1, 1)
_MOST_STEPS = 200
_Posterior = TypeVar("_Posterior", Reliability, FailureRate)


@shown
@dataclass(frozen=True)
class Combined(Generic[_Posterior]):
    """Several sources of evidence taken together, from `combine_trials` or `combine_rates`.

    Attributes
    ----------
    plain : Reliability or FailureRate
        The posterior with every source at its full weight.
    adjusted : Reliability or FailureRate
        The posterior with the conflicting sources discounted.
    weights : tuple of float
        Each source's weight in ``adjusted``, from 0 to 1.
    prior_weight : float
        The prior's weight in it.
    consistency : float
        The p-value of the agreement of the sources as they were given. The prior counts among them unless it
        is vague.
    conflict : bool
        Whether that is below the threshold.

    Examples
    --------
    >>> from wearcast.reliability import combine_trials
    >>> result = combine_trials([0, 1, 9], [200, 300, 20], ["field", "test", "expert"], protect_field=True)
    >>> round(result.plain.summary().mean, 3), round(result.adjusted.summary().mean, 3)
    (0.979, 0.996)
    """

    plain: _Posterior
    adjusted: _Posterior
    weights: tuple[float, ...]
    prior_weight: float
    consistency: float
    conflict: bool
    _sources: ClassVar[Sequence[str]] = ()

    def to_frame(self) -> DataFrame:
        """Give a row for each source.

        Returns
        -------
        DataFrame
            The ``weight``, indexed by the source's name or by its number from 1.
        """
        names = self._sources or range(1, len(self.weights) + 1)
        return frame({"source": names, "weight": self.weights}, "source")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the posterior with every source in full, and with the conflicting ones discounted.

        Parameters
        ----------
        ax : matplotlib.axes.Axes
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The picture. A notebook shows it, and its ``savefig`` writes it to a file.
        """
        from wearcast.plot.rates import combined_plot

        return combined_plot(self, ax)

    def _facts(self) -> dict[str, object]:
        known = {"plain": self.plain, "adjusted": self.adjusted}
        summaries = {name: belief.summary() for name, belief in known.items() if getattr(belief, "rate", 1)}
        return {**summaries, "conflict": self.conflict, "consistency": self.consistency}


def combine_trials(
    failures: ArrayLike | Tabular,
    successes: ArrayLike | None = None,
    kinds: Sequence[str | None] | None = None,
    prior: Reliability | None = None,
    *,
    protect_field: bool = False,
    threshold: float = 0.05,
    curves: Curves | None = None,
) -> Combined[Reliability]:
    """Combine pass-or-fail trials from several sources, and discount those that conflict with the rest.

    This is Huang and Jin's scheme (PDVAS). Give the sources in the order in which they arrived. Discounting
    field evidence can hide a real decline, which ``protect_field`` prevents.

    Parameters
    ----------
    failures : array_like, DataFrame or path
        Each source's number of failed trials. A table may stand here alone, with the columns ``failures`` and
        ``successes``, and perhaps ``source`` and ``kind``.
    successes : array_like, shape (sources,)
        Each source's number of passed trials.
    kinds : sequence of str or None
        Each source's kind: "field", "test", "similarity", "simulation" or "expert". It decides how quickly
        the source is discounted.
    prior : Reliability
        What is believed beforehand. The default is uniform.
    protect_field : bool
        If true, sources of the kind "field" keep their full weight.
    threshold : float
        Sources conflict when the p-value of their agreement is below this.
    curves : mapping of str to (float, float)
        The (m, n) of the discount curve for kinds of your own, or in place of the published ones. The curve
        under "" is for the prior and for sources of no kind.

    Returns
    -------
    Combined
        The `Reliability` with and without the discounts, and each source's weight.

    Raises
    ------
    InputError
        If a count is negative, or a kind is unknown.

    Examples
    --------
    >>> import pandas as pd
    >>> from wearcast.reliability import combine_trials
    >>> sources = pd.DataFrame({"source": ["plant", "rig", "vendor"], "kind": ["field", "test", "expert"]})
    >>> trials = sources.assign(failures=[0, 1, 9], successes=[200, 300, 20])
    >>> combine_trials(trials, protect_field=True).to_frame().weight.round(3).to_dict()
    {'plant': 1.0, 'rig': 1.0, 'vendor': 0.0}
    """
    prior = prior or Reliability()
    counts, passes, kinds, names = _sources(failures, "successes", successes, kinds)
    failed = column("failures", counts, largest=MOST_COUNTED)
    passed = column("successes", passes, len(failed), MOST_COUNTED)
    failed, passed = np.append(prior.failures, failed), np.append(prior.successes, passed)
    vague = max(prior.failures, prior.successes) <= 1
    weights, consistency = _weigh(
        failed, failed + passed, kinds, True, vague, protect_field, threshold, curves
    )

    def posterior(weights: Floats) -> Reliability:
        # Discounting the prior and every failure must not leave a claim of certainty.
        return Reliability(
            max(float(weights @ passed), min(prior.successes, 0.5)),
            max(float(weights @ failed), min(prior.failures, 0.5)),
            prior.trials + float(weights[1:] @ (failed + passed)[1:]),
        )

    first, *rest = weights.tolist()
    plain = posterior(np.ones(len(weights)))
    result = Combined(plain, posterior(weights), tuple(rest), first, consistency, consistency < threshold)
    return attach(result, _sources=names)


def combine_rates(
    failures: ArrayLike | Tabular,
    exposure: ArrayLike | None = None,
    kinds: Sequence[str | None] | None = None,
    prior: FailureRate | None = None,
    *,
    protect_field: bool = False,
    threshold: float = 0.05,
    curves: Curves | None = None,
) -> Combined[FailureRate]:
    """Combine one component's failure counts from several sources, and discount those that conflict.

    The scheme is that of `combine_trials`, on the χ² test that Poisson counts share one rate.

    Parameters
    ----------
    failures : array_like, DataFrame or path
        Each source's number of failures, in the order in which the sources arrived. A table may stand here
        alone, with the columns ``failures`` and ``exposure``, and perhaps ``source`` and ``kind``.
    exposure : array_like, shape (sources,)
        The usage in which each source saw them.
    kinds : sequence of str or None
        Each source's kind: "field", "test", "similarity", "simulation" or "expert". It decides how quickly
        the source is discounted.
    prior : FailureRate
        What is believed beforehand. The default is Jeffreys' prior.
    protect_field : bool
        If true, sources of the kind "field" keep their full weight.
    threshold : float
        Sources conflict when the p-value of their agreement is below this.
    curves : mapping of str to (float, float)
        The (m, n) of the discount curve for kinds of your own, or in place of the published ones. The curve
        under "" is for the prior and for sources of no kind.

    Returns
    -------
    Combined
        The `FailureRate` with and without the discounts, and each source's weight.

    Raises
    ------
    InputError
        If a source has failures but no exposure, or a kind is unknown.

    Examples
    --------
    >>> from wearcast.reliability import combine_rates
    >>> result = combine_rates([2, 3, 30], [10_000, 12_000, 9_000], ["field", "test", "expert"])
    >>> result.conflict, [round(weight, 2) for weight in result.weights]
    (True, [1.0, 1.0, 0.0])
    """
    prior = prior or FailureRate()
    counts, sizes, kinds, names = _sources(failures, "exposure", exposure, kinds)
    failed, usage = counts_and_exposure(counts, sizes)
    require_exposure(failed, usage)
    failed, usage = np.append(prior.shape, failed), np.append(prior.rate, usage)
    weights, consistency = _weigh(
        failed, usage, kinds, False, prior.rate == 0, protect_field, threshold, curves
    )

    def posterior(weights: Floats) -> FailureRate:
        return FailureRate(max(float(weights @ failed), min(prior.shape, 0.5)), float(weights @ usage))

    first, *rest = weights.tolist()
    plain = posterior(np.ones(len(weights)))
    result = Combined(plain, posterior(weights), tuple(rest), first, consistency, consistency < threshold)
    return attach(result, _sources=names)


def _sources(
    failures: Any, name: str, sizes: ArrayLike | None, kinds: Sequence[str | None] | None
) -> tuple[Any, Any, Sequence[str | None] | None, list[str]]:
    """The columns as given, or those of a table, which may also name the sources."""
    if is_table(failures) == (sizes is not None):
        raise InputError(f"give either one table, or failures and {name} with an entry for each source")
    if sizes is not None:
        return failures, sizes, kinds, []
    from wearcast.io.evidence import source_kinds
    from wearcast.io.library.frames import table_of

    with table_of(failures) as table:
        if table.has("component") and len(set(table.text("component"))) > 1:
            raise InputError(f"{table.source} has several components; give the sources of one at a time")
        counts = table.numbers("failures"), table.numbers(name)
        table.note_unused("failures", name, "source", "kind", "component")
        names = table.text("source") if table.has("source") else []
        return *counts, source_kinds(table) if kinds is None else kinds, names


def _weigh(
    failures: Floats,
    sizes: Floats,
    kinds: Sequence[str | None] | None,
    trials: bool,
    vague: bool,
    protect_field: bool,
    threshold: float,
    curves: Curves | None,
) -> tuple[Floats, float]:
    """The weight of each set, the prior being set 0, and their consistency before any discount."""
    require_open_probability(threshold=threshold)
    shapes: Curves = {"": _LINEAR, **CURVES, **(curves or {})}
    if not all(0 < number < 1e6 for pair in shapes.values() for number in pair):
        raise InputError("a discount curve's m and n must be above 0 and below a million")
    labels = _checked_kinds(kinds, len(sizes) - 1, shapes)
    present = np.flatnonzero(sizes > 0)
    stated = present[present > 0] if vague else present
    consistency = _consistency(failures[stated], sizes[stated], trials)[0]

    weights = np.ones(len(sizes))
    free: list[int] = []
    field = np.zeros(2)  # protected sources count as one set: no discount could reconcile them
    for newest in stated if protect_field else present:
        if protect_field and labels[newest] == "field":
            field += failures[newest], sizes[newest]
        else:
            free.append(newest)
        # Of two sets alone, neither can be blamed, unless one is protected.
        if not free or (len(free) < 3 and not field[1]) or not failures[1 : newest + 1].any():
            continue
        for _ in range(_MOST_STEPS):
            sets = np.array([failures[free], sizes[free]]) * weights[free]
            if field[1]:
                sets = np.column_stack([sets, field])
            chance, without = _consistency(sets[0], sets[1], trials)
            if chance >= threshold or not weights[free].any():
                break
            odd = free[int(np.where(weights[free] > 0, without[: len(free)], np.inf).argmin())]
            weights[odd] *= special.betainc(*shapes[labels[odd]], chance / threshold)
            weights[odd] *= weights[odd] > 1e-100
    return weights, consistency


def _consistency(failures: Floats, sizes: Floats, trials: bool) -> tuple[float, Floats]:
    """The p-value of Pearson's χ², and the χ² that would be left without each set."""
    total, failed = sizes.sum(), failures.sum()
    if len(sizes) < 2 or failed == 0 or (trials and failed >= total):
        return 1.0, np.zeros(len(sizes))
    excess = failures - sizes * (failed / total)
    terms = excess**2 / np.where(sizes > 0, sizes, 1)
    rest = _without_each(sizes)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = np.append(_without_each(failures) / rest, failed / total)
        variances = means * (1 - means) if trials else means
        squares = np.append(_without_each(terms) - _without_each(excess) ** 2 / rest, terms.sum())
        statistics = np.where(variances > 0, squares / variances, 0.0)
    return float(special.chdtrc(len(sizes) - 1, statistics[-1])), statistics[:-1]


def _without_each(values: Floats) -> Floats:
    """Sums of all values but one. Subtracting from the total would lose small sets beside a huge one."""
    before, after = np.cumsum(values)[:-1], np.cumsum(values[::-1])[-2::-1]
    sums: Floats = np.append(0, before) + np.append(after, 0)
    return sums


def _checked_kinds(kinds: Sequence[str | None] | None, count: int, curves: Curves) -> list[str]:
    labels = [""] * count if kinds is None else [kind or "" for kind in kinds]
    if len(labels) != count:
        raise InputError(f"there are {count} sources but {len(labels)} kinds")
    for row, kind in enumerate(labels):
        if kind not in curves:
            raise RowError(row, f"kind must be one of {', '.join(filter(None, curves))}, not {kind!r}")
    return ["", *labels]
