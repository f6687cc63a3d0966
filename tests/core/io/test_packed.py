"""Cells that Arrow splits and reads are the same as those that Python does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearcast import InputError
from wearcast.io.formats.packed import packed_columns
from wearcast.io.tables.numbers import parse_numbers

ODD = [
    "",
    " ",
    "+1",
    "1 ",
    "1.",
    "-.5",
    "-0",
    "1,5",
    "1.200",
    "1,200.5",
    "1_0",
    "0x10",
    "1e999",
    "nan",
    "−3",
    "5-",
]
cells = st.floats().map(repr) | st.floats(-1e6, 1e6).map(lambda x: f"{x:.25f}") | st.sampled_from(ODD)


def numbers(column, mark, stated):
    try:
        return parse_numbers(column, lambda: mark, lambda row: InputError(str(row)), stated).tobytes()
    except InputError as error:
        return str(error)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.lists(cells, min_size=1, max_size=4), st.sampled_from([".", ",", None]), st.booleans(), st.booleans()
)
def test_each_number_has_the_same_bits(column, mark, stated, commas):
    column = [cell.replace(".", ",") for cell in column] if commas else column
    packed = packed_columns("\n".join(f"a;{cell}" for cell in column), ";", 2)[1]
    assert list(packed) == column
    assert numbers(packed, mark, stated) == numbers(column, mark, stated)


def test_a_clean_column_is_read_without_its_texts():
    (column,) = packed_columns("1,5\n\n-2e3", ";", 1)
    np.testing.assert_array_equal(column.numbers(","), [1.5, np.nan, -2000])


@pytest.mark.parametrize("text", ["1,2\n3", "1,2\n3,4,5", "\ufeff1,2", "1,\ud800"])
def test_what_arrow_would_misread_is_left_to_the_slow_way(text):
    assert packed_columns(text, ",", 2) is None
