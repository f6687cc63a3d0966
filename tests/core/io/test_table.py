import gzip
import json

import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from tests.support.tables import write
from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import read_table

CLEAN = "asset,usage,failed\n007,1200.5,1\nNA,80,0\nPümpe,0.25,1\n"
ROWS = [["007", 1200.5, 1], ["NA", 80, 0], ["Pümpe", 0.25, 1]]
BODY = CLEAN.partition("\n")[2]


def table_of(path, notes=None, **flags):
    return read_table(path, ReadOptions.from_flags(flags, notify=(notes if notes is not None else []).append))


def rows_of(path, **flags):
    table = table_of(path, **flags)
    return [
        list(row)
        for row in zip(table.text("asset"), table.numbers("usage"), table.flags("failed"), strict=True)
    ]


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Pump lives, north site\nExported,2025-01-31\nRows,3\n\n" + CLEAN,
    "padded titles": "Pump lives,,\nAsset,all,\n,,\n" + CLEAN,
    "units": "asset,usage,failed\n,h,-\n" + BODY,
    "units in the header": "Asset,Usage (h),Failed?\n" + BODY,
    "group names": "Identity,Life,\n" + CLEAN,
    "ruled": "asset usage failed\n----- ----- ------\n" + BODY.replace(",", " "),
    "commented header": "# written by a script\n# " + CLEAN,
    "case and padding": " ASSET , Usage ,FAILED\n" + BODY,
    "empty rows": "\n" + CLEAN.replace("\nNA", "\n\n  \n,,\nNA") + ",,\n\x1a",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "row index": ",asset,usage,failed\n" + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
    "total and remark": CLEAN + "Total,1280.75,2\n3 rows exported\n",
    "joined exports": CLEAN.replace("\nNA", "\n\ufeffasset,usage,failed\nNA"),
    "words": CLEAN.replace(",1\n", ",Failed\n").replace(",0\n", ",SUSPENDED\n"),
    "json lines": "\n".join(
        json.dumps(dict(zip(["asset", "usage", "failed"], r, strict=True))) for r in ROWS
    ),
    "json array": json.dumps(
        [dict(zip(["asset", "usage", "failed"], r, strict=True)) for r in ROWS], indent=2
    ),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_each_spelling_gives_the_clean_table(tmp_path, content):
    assert rows_of(write(tmp_path, content)) == ROWS


def test_a_workbook_keeps_leading_zeros_and_asks_which_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Lives")
    for row in [
        ["ReadReport"],
        [],
        ["asset", "usage", "failed"],
        [7, 1200.5, True],
        ["NA", 80, 0],
        ["Pümpe", "0,25", 1],
    ]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(path := tmp_path / "book.xlsx")
    assert rows_of(path) == ROWS
    sheet["B4"] = 1.234  # a number, whatever the text below it says of decimal marks
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match=r"Lives, Lives Copy.*--sheet"):
        rows_of(path)
    assert rows_of(path, sheet="lives")[0] == ["007", 1.234, True]


def test_parquet(tmp_path):
    columns = dict(zip(["asset", "usage", "failed"], zip(*ROWS, strict=True), strict=True))
    pyarrow.parquet.write_table(pyarrow.table(columns), path := tmp_path / "lives.parquet")
    assert rows_of(path) == ROWS


@pytest.mark.parametrize(
    ("content", "message", "flags", "usage"),
    [
        (
            "usage;failed\n1.200;1\n80;0\n",
            r"line 2: is '1.200' .* --decimal",
            {"decimal": "comma"},
            [1200, 80],
        ),
        ('usage,failed\n"1,200",1\n80,0\n', r"1.2 or 1200\? .*--decimal", {"decimal": "point"}, [1200, 80]),
        ("usage\tfailed\n1,200\t1\n", "--decimal", {"decimal": "comma"}, [1.2]),
        ("usage,note\n5,насос\n".encode("cp1251"), "line 2.*--encoding", {"encoding": "cp1251"}, [5]),
        ("hours,failed\n5,1\n", "--column usage=HEADER", {"column": "usage=Hours"}, [5]),
        ("usage,Usage\n5,6\n", "several columns", {"column": "usage=Usage #2"}, [6]),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, content, message, flags, usage):
    path = write(tmp_path, content)
    with pytest.raises(InputError, match=message):
        table_of(path).numbers("usage")
    assert table_of(path, **flags).numbers("usage").tolist() == usage


def test_the_decimal_mark_may_be_proved_far_down(tmp_path):
    path = write(tmp_path, "usage;failed\n" + "1.200;1\n" * 30_000 + "2,5;0\n")
    assert table_of(path).numbers("usage")[[0, -1]].tolist() == [1200, 2.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("usage,failed\n", "no rows"),
        ("usage,failed\n5,1\n\nabc,0\n7,1\n", "line 4: usage must be a number, not 'abc'"),
        ("usage,failed\nabc,Failed\n5,Failed\n7,Failed\n", "line 2: usage must be a number"),
        ("asset,usage\np-1,unknown\np-2,5\np-3,6\n", "line 2: usage must be a number"),
        ("asset,usage\nfan,about 7\npump,5\nmill,6\n", "line 2: usage must be a number"),
        ("usage,failed\n5,1\n,0\n", "line 3: usage is empty"),
        ("usage,failed\n5,1\ninf,0\n", "line 3: usage must be a number"),
        ("usage,failed\n1_000,1\n5,0\n", "line 2: usage must be a number"),
        ("usage,failed\n5,1\n7,5,0\n9,0\n", "line 3: more cells"),
        ("usage,failed\n5,1\n7,2\n", "line 3: failed must be 1 or 0"),
        ('{"usage": 5, "failed": 1}\n{"usage": \n', "line 2: not a JSON object"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as .xlsx"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx"),
        (b"PAR1\x15\x00 and no more", "not a readable Parquet"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "incomplete gzip"),
        (bytes(range(256)) * 4, "not a table"),
        ("<html><table>", "web page"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table = table_of(write(tmp_path, content))
        table.numbers("usage"), table.flags("failed")


def test_optional_numbers_may_be_missing_and_that_is_told(tmp_path):
    notes = []
    table = table_of(
        write(tmp_path, "a,b\n1,#N/A\n2,\n3,Bad\n4,-9999\n5,(2.5)\n"), notes, missing_value="-9999"
    )
    np.testing.assert_equal(table.numbers("b", required=False), [np.nan] * 4 + [-2.5])
    assert "3 values missing: no number in b (lines 2, 4, 5" in notes[0]


def test_whatever_is_passed_over_is_told(tmp_path):
    notes = []
    table_of(write(tmp_path, "Title\n" + CLEAN + "Total,1,2\n"), notes)
    assert "passed over 1 line" in notes[0]
    assert "skipped 1 row: a total below the table (line 6" in notes[1]


def test_a_column_headed_censored_means_the_opposite(tmp_path):
    table = table_of(write(tmp_path, "usage,Censored\n5,1\n6,no\n"), column="failed=censored")
    assert table.flags("failed").tolist() == [False, True]


def test_a_mistyped_mapping_is_not_an_absent_optional_column(tmp_path):
    with pytest.raises(InputError, match="no column 'Strat' for entry"):
        table_of(write(tmp_path, "usage,start\n5,1\n"), column="entry=Strat").has("entry")


def test_tables_with_no_header(tmp_path):
    engines = table_of(write(tmp_path, "".join(f"1 {n} {'0.5 ' * 24} \n" for n in (1, 2))))
    assert engines.names[:3] == ("asset", "usage", "setting_1")
    assert engines.names[-1] == "sensor_21"
    assert table_of(write(tmp_path, "112 \n98 \n")).numbers("column_1").tolist() == [112, 98]


def test_header_rows_are_joined_only_to_tell_columns_apart(tmp_path):
    content = (
        ",North,,South,\ntime,flow,head,flow,head\n,l/s,m,l/s,m\n2025-01-01,1,2,3,4\n2025-01-02,1,2,3,4\n"
    )
    assert table_of(write(tmp_path, content)).names == (
        "time",
        "North flow",
        "North head",
        "South flow",
        "South head",
    )
    assert table_of(write(tmp_path, "asset,usage,1,2\na,1,5,6\n")).names == ("asset", "usage", "1", "2")


def test_quotes(tmp_path):
    table = table_of(
        write(tmp_path, 'note,n\n"two\nlines, one ""cell""",1\n"never closed,2\n3" pipe,3\n"a \\"b\\"",4\n')
    )
    assert table.text("note")[0] == 'two lines, one "cell"'
    assert table.numbers("n").tolist() == [1, 2, 3, 4]
    assert table.where(1).endswith("line 4")
