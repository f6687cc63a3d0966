"""The cheapest sensor network that tells every state apart (Wang 2010, eq. 5.12)."""

import math
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearcast._errors import InputError, require_positive
from wearcast._tables import Tabular, is_table
from wearcast._types import Floats, Ints, Progress, no_progress
from wearcast.diagnostics.classifier.mahalanobis import Classifier
from wearcast.diagnostics.detection import tally
from wearcast.diagnostics.rows import as_labels, as_matrix, encode, labelled, training_states
from wearcast.diagnostics.selection.candidates import Candidate, offered
from wearcast.diagnostics.selection.folds import assign_folds
from wearcast.diagnostics.selection.network_design import CurvePoint, NetworkDesign
from wearcast.diagnostics.selection.ranking import Ranking
from wearcast.diagnostics.selection.recommendation import needs, select
from wearcast.diagnostics.selection.validation import Validation
from wearcast.io.report import listing


def design_network(
    states: Iterable[object] | Tabular,
    values: ArrayLike | None = None,
    sensors: Sequence[str] | None = None,
    *,
    target: float = 0.95,
    groups: Iterable[object] | None = None,
    blocks: int | None = None,
    candidates: Iterable[Candidate] = (),
    test: tuple[Iterable[object], ArrayLike] | Tabular | None = None,
    redundant: bool = False,
    budget: float = math.inf,
    confidence: float = 0.95,
    plain: bool = False,
    effort: float = 1.0,
    seed: int = 0,
    progress: Progress = no_progress,
) -> NetworkDesign:
    """Find the cheapest sensors that tell every health state apart, as ``wearcast sensors`` does.

    The rows must be in order of time. Each network is judged on rows that its classifier was not fitted to.

    Parameters
    ----------
    states : DataFrame, path or iterable
        Either one table with a ``state`` column and a column for each sensor, or each row's state.
    values : array_like, shape (rows, sensors)
        The readings, with NaN for a missing one. Leave it out if ``states`` is a table.
    sensors : sequence of str
        The names of the columns of ``values``, or the columns of the table to choose among. By default a
        table's are all offered.
    target : float
        The chance with which every state must be recognised.
    groups : iterable, shape (rows,)
        The machine or run of each row. Rows of one group are held out together. A table's column ``group``,
        or else ``asset``, is used by default.
    blocks : int
        Without groups, the number of blocks of each state's consecutive rows to hold out in turn. By default
        it is 5 to 20, as the rows allow.
    candidates : iterable of Candidate
        What the sensors cost, and which are required or excluded. By default each costs 1.
    test : DataFrame, path or (states, values)
        Independent rows. They are reported on, and choose nothing.
    redundant : bool
        Whether the target must still be met when any one physical sensor is lost.
    budget : float
        The most that the network may cost.
    confidence : float
        How sure it should be that each state is above the target. 0.5 asks for no margin.
    plain : bool
        Whether to classify by distance alone, as in `Classifier.fit`.
    effort : float
        Multiplies the length of the search.
    seed : int
        The seed of the random numbers. The same seed gives the same result.
    progress : callable
        Called as ``progress(stage, done, total)`` while the work goes on.

    Returns
    -------
    NetworkDesign
        The network. If the target is out of reach, this is the best that was found, and ``met`` is false.

    Raises
    ------
    InputError
        If the rows can't train a classifier, the budget buys no network, or a setting is out of its range.

    Examples
    --------
    >>> from wearcast.datasets import simulated_states
    >>> from wearcast.diagnostics import design_network
    >>> design = design_network(simulated_states(), target=0.9)
    >>> design.sensors, design.met
    (('vibration', 'pressure'), True)
    """
    if not 0 < target <= 1:
        raise InputError(f"target must be above 0 and at most 1, such as 0.95, not {target}")
    if not 0.5 <= confidence < 1:
        raise InputError(f"confidence must be at least 0.5 and below 1, not {confidence}")
    if blocks is not None and blocks < 3:
        raise InputError(f"blocks must be 3 or more, not {blocks}")
    if not budget >= 0:
        raise InputError(f"budget must be zero or more, not {budget}")
    require_positive(effort=effort)
    states, values, sensors, listed = labelled(states, values, sensors)
    groups = listed if groups is None else groups
    sensors, candidates = [str(name) for name in sensors], list(candidates)
    matrix = as_matrix(values, sensors)
    pool = offered(sensors, candidates)
    columns = [sensors.index(candidate.name) for candidate in pool]
    matrix = _with_noise(matrix[:, columns], pool, stream=0)
    labels = as_labels(states, len(matrix))
    names = training_states(labels, matrix)
    truth = encode(labels, names)
    if test is not None:  # checked now, so that a mistake in it doesn't waste a search
        given: Any = labelled(test, None, sensors, "the test frame") if is_table(test) else test
        test_values = _with_noise(as_matrix(given[1], sensors)[:, columns], pool, stream=1)
        test_labels = as_labels(given[0], len(test_values))
        if not len(encode(test_labels, names)):
            raise InputError("there are no test rows")
    if redundant and len({candidate.sensor for candidate in pool}) < 2:
        raise InputError("to survive the loss of a sensor there must be two physical sensors to choose from")

    notes = []
    if unpriced := sorted(set(sensors) - {c.name for c in (*pool, *candidates)}):
        notes.append(f"Left out, as they are not among the priced candidates: {listing(unpriced)}.")
    fold, blocked = assign_folds(truth, None if groups is None else _codes(groups, len(truth)), blocks)
    if groups is not None and blocked:
        notes.append(
            f"Seen in too few groups, so validated on blocks of rows: {listing(names[i] for i in blocked)}."
        )
    validation = Validation(truth, matrix, fold, plain)
    ranking = Ranking(validation, pool, needs(validation.rows, target, confidence), redundant, budget)
    if (
        least := ranking.cost(ranking.required) if ranking.required else min(ranking.price.values())
    ) > budget:
        raise InputError(f"the budget of {budget:g} is too small: the cheapest network costs {least:g}")
    best, ranking, met, margin_met, exact, remarks = select(ranking, target, seed, effort, progress)

    network, chosen = list(best.network), tuple(pool[i] for i in best.network)
    classifier = Classifier.fit(labels, matrix[:, network], [c.name for c in chosen], plain=plain)
    whole, *partial = (tally(names, truth, validation.classify(case)) for case in ranking.cases(best.network))
    return NetworkDesign(
        chosen=chosen,
        cost=best.cost,
        target=target,
        met=met,
        margin_met=margin_met,
        exact=exact,
        classifier=classifier,
        validation=whole,
        test=None if test is None else classifier.evaluate(test_labels, test_values[:, network]),
        losses=dict(zip(dict.fromkeys(ranking.sensor[i] for i in network), partial, strict=False)),
        curve=tuple(
            CurvePoint(rank.cost, round(1 - rank.worst_miss, 12), tuple(pool[i].name for i in rank.network))
            for rank in ranking.front()
        ),
        networks_tried=ranking.tried,
        notes=(*notes, *remarks),
    )


def _codes(groups: Iterable[object], rows: int) -> Ints:
    labels = [str(group) for group in groups]
    if len(labels) != rows:
        raise InputError(f"there are {rows} rows of values, but {len(labels)} groups")
    return encode(labels, list(dict.fromkeys(labels)))


def _with_noise(values: Floats, pool: Sequence[Candidate], stream: int) -> Floats:
    """A sensor's noise depends on its name alone, so that every seed searches the same problem."""
    for column, candidate in enumerate(pool):
        if candidate.noise:
            chance = np.random.default_rng([stream, zlib.crc32(candidate.name.encode())])
            values[:, column] += chance.normal(0, candidate.noise, len(values))
    return values
