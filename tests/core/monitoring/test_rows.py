"""Rows from tags, against the rows that the tags were made from."""

from itertools import pairwise

import numpy as np
import pytest

from wearcast._cells import Cells
from wearcast.monitoring.rows import align, new_alignment

SCANS, WIDTH = 200, 8
TRUTH = np.random.default_rng(0).normal(size=(SCANS, WIDTH))


def aligned(times, sent=None, values=TRUTH, cuts=(), **options):
    """``times[scan, sensor]`` is when each value is sent, as a reading of its own."""
    scans, sensors = np.nonzero(np.ones(times.shape, bool) if sent is None else sent)
    order = np.argsort(times[scans, sensors], kind="stable")
    scans, sensors, state, parts = scans[order], sensors[order], new_alignment(values.shape[1]), []
    for start, stop in pairwise([0, *cuts, len(order)]):
        scan, sensor = scans[start:stop], sensors[start:stop]
        cells, at = (
            Cells(np.arange(len(scan) + 1), sensor.astype(np.int32), values[scan, sensor]),
            times[scan, sensor],
        )
        parts.append(
            align(state, at, at, cells, np.arange(values.shape[1]), last=stop == len(order), **options)
        )
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def jittered(spread, seed=1):
    return np.arange(SCANS)[:, None] + spread * np.random.default_rng(seed).random((SCANS, WIDTH))


@pytest.mark.parametrize("spread", [0, 0.01, 0.3])
def test_scans_are_found_whatever_their_jitter(spread):
    times = jittered(spread)
    usages, values, held = aligned(times)
    assert (values == TRUTH).all() and not held.any()
    assert (usages == times.max(axis=1)).all()


def test_complete_rows_come_out_as_they_went_in_even_at_one_usage():
    usage = np.repeat(np.arange(SCANS / 2), 2)
    rows = align(new_alignment(WIDTH), usage, usage, Cells.of(TRUTH), np.arange(WIDTH), last=True)
    assert (rows.values == TRUTH).all() and (rows.usages == usage).all()


def test_a_feed_that_starts_in_mid_scan_falls_into_step():
    times, sent = np.arange(SCANS)[:, None] + 0.02 * np.arange(WIDTH), np.ones(TRUTH.shape, bool)
    sent[0, :5] = False
    assert (aligned(times, sent)[1][-(SCANS - 1) :] == TRUTH[1:]).all()


def test_tags_that_never_pause_still_give_complete_rows():
    times = np.arange(SCANS)[:, None] + np.arange(WIDTH) / WIDTH
    assert (aligned(times)[1] == TRUTH).all()


def test_a_lost_value_leaves_a_gap_and_blends_no_two_scans():
    sent = np.random.default_rng(2).random(TRUTH.shape) > 0.05
    usages, values, _ = (part[20:] for part in aligned(jittered(0.3), sent))
    scans = usages.astype(int)
    np.testing.assert_array_equal(values, np.where(sent, TRUTH, np.nan)[scans])
    assert len(scans) >= SCANS - 22


def test_one_fast_tag_does_not_drown_the_slow_ones():
    sent = np.ones(TRUTH.shape, bool)
    sent[np.arange(SCANS) % 10 > 0, 1:] = False
    usages, values, held = aligned(jittered(0.1), sent)
    late = usages > 60
    assert (values[late] == TRUTH[60::10]).all() and not held[late].any()


def walk_behind_deadband():
    values = np.cumsum(np.random.default_rng(3).normal(size=(SCANS, WIDTH)), axis=0)
    sent, known = np.zeros(values.shape, bool), np.empty(values.shape)
    for scan, row in enumerate(values):
        sent[scan] = True if scan == 0 else np.abs(row - known[scan - 1]) > 1.5
        known[scan] = np.where(sent[scan], row, known[scan - 1])
    return values, sent, known


def test_a_tag_that_reports_by_exception_keeps_its_value_until_it_turns_bad():
    values, sent, known = walk_behind_deadband()
    values[150, 0], sent[150, 0], sent[151:, 0], known[150:, 0] = np.nan, True, False, np.nan
    usages, rows, held = aligned(jittered(0.2), sent, values)
    late = usages > 40
    np.testing.assert_array_equal(rows[late], known[usages[late].astype(int)])
    assert 0.3 < held.mean() < 0.9 and late.sum() > 80


def test_held_values_can_be_made_to_differ_so_that_none_looks_stuck():
    values, sent, _ = walk_behind_deadband()
    (_, plain, held), (_, distinct, _) = (
        aligned(jittered(0.2), sent, values, distinct=d) for d in (False, True)
    )
    assert distinct == pytest.approx(plain, rel=1e-15, nan_ok=True)
    assert (distinct[1:] != distinct[:-1])[held[1:] & held[:-1]].all()


def test_the_rows_are_the_same_however_the_readings_are_split():
    values, sent, _ = walk_behind_deadband()
    cuts = np.sort(np.random.default_rng(4).integers(1, sent.sum(), 60)).tolist()
    for whole, split in zip(*(aligned(jittered(0.4), sent, values, c) for c in ((), cuts)), strict=True):
        np.testing.assert_array_equal(whole, split)
