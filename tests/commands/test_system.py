from pathlib import Path

import pytest

from tests.support.processes import cli, cli_json

EXAMPLES = Path(__file__).parents[2] / "examples"
SIDE_IMPACT = EXAMPLES / "design" / "side_impact.toml"
PARTS = "\n[components]\na = 0.9\nb = 0.8\n"

# Wang 2010, Tables 3-2 and 3-3: the means of x2, x4, x5, x7 and x9; then CIM and Monte Carlo.
SIDE_IMPACT_POINTS = [
    (1.2669, 1.2298, 0.5532, 0.5, 0.192, 0.2511, 0.2621),
    (1.2786, 1.2364, 0.5680, 0.5, 0.192, 0.3158, 0.3260),
    (1.2918, 1.2438, 0.5840, 0.5, 0.192, 0.3935, 0.4017),
    (1.3071, 1.2524, 0.7097, 0.5, 0.192, 0.5257, 0.5267),
    (1.3264, 1.2634, 0.7389, 0.5, 0.192, 0.6226, 0.6227),
    (1.3551, 1.2801, 0.8149, 0.5, 0.192, 0.7416, 0.7417),
    (1.3876, 1.2998, 0.8548, 0.5, 0.1921, 0.8379, 0.8380),
    (1.4094, 1.3140, 0.9945, 0.5003, 0.2511, 0.8814, 0.8815),
]


@pytest.fixture
def write(tmp_path):
    def written(text, encoding="utf-8"):
        (path := tmp_path / "system.toml").write_text(text, encoding=encoding)
        return path

    return written


def test_a_structure_with_its_importance_and_paths(write):
    path = write('structure = "series(a, parallel(b, pump.c))"' + PARTS + "pump.c = 0.5", "utf-16")
    report = cli_json("system", path, "--paths")
    assert report["reliability"] == pytest.approx(0.81)
    assert report["importance"]["b"] == pytest.approx({"birnbaum": 0.45, "criticality": 0.45 * 0.2 / 0.19})
    assert report["paths"][1] == {
        "working": ["a", "pump.c"],
        "failed": ["b"],
        "probability": pytest.approx(0.09),
    }
    assert cli_json("system", path, "--set", "a=1")["reliability"] == pytest.approx(0.9)


def test_the_table_puts_the_most_critical_component_first():
    lines = cli("system", EXAMPLES / "systems" / "pump_station.toml").stdout.splitlines()
    assert lines[0].startswith("Reliability 0.972,")
    assert lines[4].split()[0] == "pump-3"


def test_networks(write):
    assert cli_json("system", EXAMPLES / "systems" / "bridge.toml")["reliability"] == pytest.approx(0.97848)
    path = write("edges = [[1, 5, 7], [2, 9, 7]]\ndirected = false\ncomponents = { 1 = 0.5, 2 = 1 }")
    assert cli_json("system", path)["reliability"] == 0.5


def test_components_that_play_no_part_are_pointed_out(write):
    result = cli("system", write('edges = [["a", 1, 3], ["b", 2, 3]]' + PARTS + "c = 0.1"))
    assert "left out: c" in result.stderr
    assert "never depends on b. Edges run one way" in result.stderr


def test_transformer_joints():
    report = cli_json("system", EXAMPLES / "systems" / "transformer.toml", "--paths")
    assert (report["method"], report["monte_carlo"]) == ("cim", None)
    assert report["reliability"] == pytest.approx(0.763)
    assert [path["probability"] for path in report["paths"]] == pytest.approx([0.761, 0.002, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("load", "cim", "bounds", "simulated"),
    [(600, 0.9069, (0.746, 1), 0.919), (700, 0.648, (0.550, 0.7065), 0.613)],
)
def test_ten_bars(load, cim, bounds, simulated):
    report = cli_json("system", EXAMPLES / "systems" / "ten_bars.toml", "--set", f"mean_load={load}")
    found = [report["cim"], *report["second_order"], report["reliability"]]
    assert found == pytest.approx([cim, *bounds, simulated], abs=0.002)  # theirs are simulated too


@pytest.mark.parametrize("point", SIDE_IMPACT_POINTS)
def test_side_impact(point):
    flags = [f"--set=d{number}={mean}" for number, mean in zip((2, 4, 5, 7, 9), point, strict=False)]
    report = cli_json("system", SIDE_IMPACT, *flags)
    assert (report["cim"], report["monte_carlo"]["reliability"]) == pytest.approx(point[5:], abs=0.007)
    assert cli_json("system", SIDE_IMPACT, "--method=edr", *flags)["cim"] == pytest.approx(point[6], abs=0.03)


def test_dependent_modes_are_printed_side_by_side():
    printed = cli("system", SIDE_IMPACT, "--draws", 1000, "--paths").stdout
    for part in ("Monte Carlo, 1,000 draws", "CIM", "second-order bounds", "first-order bounds", "CI matrix"):
        assert part in printed


def test_monte_carlo_answers_where_cim_has_too_many_paths(write):
    names = [f"g{i}" for i in range(21)]
    modes = "".join(f'limit_states.{name} = "u <= {i - 10}"\n' for i, name in enumerate(names))
    path = write(f'structure = "k_of_n(11, {", ".join(names)})"\ninputs.u = {{ mean = 0, sd = 1 }}\n{modes}')
    report = cli_json("system", path, "--draws", 20_000)
    assert (report["cim"], report["reliability"]) == (None, pytest.approx(0.5, abs=0.015))
    assert "use Monte Carlo" in cli("system", path, "--draws", 10).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "give structure ="),
        ('structure = "series(a, b)"', "exactly one of [components]"),
        ('structure = "series(a, z)"' + PARTS, "no reliability is given for 'z'"),
        ('structure = "series(a, b"' + PARTS, "character 12"),
        ('structure = "a"\nedges = [["a", 1, 2]]' + PARTS, "not both"),
        ('structur = "a"' + PARTS, "did you mean 'structure'"),
        (PARTS + 'structure = "a"', "structure must come before [components]"),
        ('edges = [["a", 1, 2], ["b", 3, 4]]' + PARTS, "disconnected"),
        ('edges = [["a", 1]]' + PARTS, "edges[0]"),
        ('structure = "a"\ncomponents.a = 90', "components.a must be a number between 0 and 1, not 90"),
        ('structure = "a"\ncomponents.a = nan', "between 0 and 1"),
        ('structure = "a"\ncomponents.a = "90%"', "between 0 and 1"),
        ('structure = "g"\nlimit_states.g = "u"', "limit state g: unknown name 'u'"),
        ('structure = "h"\nlimit_states.g = "1"', "no limit state is given for 'h'"),
        ("structure = series(a)", "not valid TOML"),
    ],
)
def test_bad_files_get_one_clear_line(write, text, message):
    result = cli("system", write(text), "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
    assert "system.toml" in result.stderr


def test_the_help_says_which_way_edges_run():
    assert "Edges run one way" in cli("system", "--help").stdout
