"""The manual's measured tables each have a script, and figures are reported as they were measured."""

import math
import subprocess
import sys
from collections import Counter

import pytest

from benchmarks import __main__ as command
from benchmarks import manual
from benchmarks.measure import figure, number, percent, ratio, timings

SCRIPT = '''"""A trial."""
import sys
from benchmarks.measure import report, table
if __name__ == "__main__":
    report("Time", [3, 1, 2], "s", at_most=1)
    print("a remark")
    report("Size", 5)
    table("kinds", ["Kind", "Share"], [["a", 0.5], ["b", None]])
    sys.exit(len(sys.argv) - 1)
'''
PAGE = (
    "<!-- table: trial.run -->\n\n| Old |\n|---|\n\nText.\n\n| Other |\n\n<!-- table: trial.run kinds -->\n"
)


def test_each_marked_table_stands_once_and_has_its_script():
    scripts = manual.scripts()
    for label, count in Counter(
        n for page in manual.pages() for n in manual.labels(page.read_text())
    ).items():
        script, _, name = label.partition(" ")
        assert count == 1, label
        assert script in scripts, label
        assert not name or f'"{name}"' in scripts[script].read_text(), label


def test_no_marker_lacks_its_table():
    for page in manual.pages():
        text = page.read_text()
        assert all(f"{manual.marker(label, '')}\n\n|" in text for label in manual.labels(text)), page


@pytest.mark.parametrize(
    ("result", "text", "target"),
    [
        (figure([0.31, 0.1, 0.2], "s", at_most=1), "0.200 s (0.100 to 0.310)", "≤ 1 s"),
        (ratio([2, 9, 4], [1, 2, 8], at_least=3), "**2×** (0.500 to 4.50)", "≥ 3×, missed"),
        (percent(0.9, at_least=87, at_most=93), "90.0 %", "87 to 93 %"),
        (figure(math.nan, at_most=0), "**nan**", "≤ 0, missed"),
    ],
)
def test_a_figure_shows_its_median_its_range_and_a_miss(result, text, target):
    assert (str(result), result.target) == (text, target)


def test_numbers_keep_three_digits_and_counts_keep_all():
    assert [number(n) for n in (56_234.5, 327_401, 99.96, -0.01234)] == [
        "56,200",
        "327,401",
        "100",
        "−0.0123",
    ]
    assert number(-0.001, 2) == "0.00"


def test_works_take_turns_and_the_first_round_is_left_out():
    spent = []
    seconds = timings(
        lambda: spent.append(len(spent)), lambda: spent.append(9), rounds=2, clock=lambda: sum(spent)
    )
    assert seconds.tolist() == [[2, 4], [9, 9]]


def test_a_rerun_writes_its_tables_into_the_manual_unless_it_fails(tmp_path):
    (tmp_path / "benchmarks/trial").mkdir(parents=True)
    for path in manual.ROOT.glob("benchmarks/*.py"):
        (tmp_path / "benchmarks" / path.name).write_text(path.read_text())
    (tmp_path / "benchmarks/trial/run.py").write_text(SCRIPT)
    (page := tmp_path / "README.md").write_text(PAGE)

    def rerun(name):
        arguments = [sys.executable, "-m", "benchmarks", "--write", name]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True).returncode, page.read_text()

    assert rerun("trial.run and-fail") == (1, PAGE)
    assert rerun("trial") == (
        0,
        "<!-- table: trial.run -->\n\n| Measure | Result | Target |\n|---|--:|--:|\n"
        "| Time | **2 s** (1 to 3) | ≤ 1 s, missed |\n| Size | 5 | |\n\nText.\n\n| Other |\n\n"
        "<!-- table: trial.run kinds -->\n\n| Kind | Share |\n|---|--:|\n| a | 0.500 |\n| b | |\n",
    )


def test_an_unknown_name_is_refused_before_anything_runs():
    with pytest.raises(SystemExit, match="no benchmark 'desing'"):
        command.chosen(["design", "desing"])
