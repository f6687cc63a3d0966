import pytest

from wearcast import InputError
from wearcast_services.config.loading import load_config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[component_types.seal]\nmodle = 'x'",
            "component_types.seal: unknown key 'modle'; did you mean 'model'",
        ),
        ("colour = 1", "unknown key 'colour'; the keys here are name"),
        ("[component_types.seal]\nhorizon = -1", "component_types.seal.horizon: expected a number > 0"),
        (
            "[component_types.seal]\nhorizon = 'soon'",
            "component_types.seal.horizon: expected a number, got text",
        ),
        ("[component_types.seal]\nrate_prior = { mtbf = 5 }", "seal.rate_prior: give mtbf and error_factor"),
        ("[component_types.seal]\nindex = 'x'", "component_types.seal: index and limit go together"),
        ("[[component_types.seal.sources]]\nname = 'lab'", r"seal.sources\[1\]: missing key `failures`"),
        ("[asset_types.pump]\ncomponents = ['a']\nstructure = 'series(a, b)'", "asset_types.pump: .*'b'"),
        ("[alerts]\ndisabled = ['noise']", r"alerts.disabled\[0\]: unknown value 'noise'"),
        ("[alerts.webhooks.pager]\nurl = 'file:///x'", "alerts.webhooks.pager: url must start with http"),
        ("records_start = 'spring'", "records_start must be a date"),
        ("name = ", "not valid TOML.*line 1"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_fix(tmp_path, text, message):
    (tmp_path / "fleet.toml").write_text(text + "\n")
    with pytest.raises(InputError, match=f"fleet.toml.*{message}"):
        load_config(tmp_path / "fleet.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_are_relative_to_the_file_however_it_was_saved(tmp_path, encoding):
    text = (
        "name = 'Süd'\r\nrecords_start = 2015-01-01\r\n[component_types.seal]\r\nmodel = 'm/seal.model'\r\n"
    )
    (tmp_path / "fleet.toml").write_bytes(text.encode(encoding))
    config = load_config(tmp_path / "fleet.toml")
    assert (config.name, config.records_start.isoformat()) == ("Süd", "2015-01-01T00:00:00+00:00")
    assert config.component_types["seal"].model == str(tmp_path / "m" / "seal.model")
