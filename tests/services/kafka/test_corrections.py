"""Arrow messages and corrections, beside a running worker."""

import pandas as pd
import pyarrow as pa
import requests

from tests.services.kafka.fleet import figures, same_as
from tests.support.arrow import arrow_stream
from tests.support.processes import cli, serving
from wearcast_services.kafka.messages import Outgoing


def table_of(events):
    readings = (event for event in events if event["type"] == "reading")
    return pd.DataFrame(
        {"asset": each["asset"], "usage": each["usage"], **each["values"]} for each in readings
    )


def test_a_wrong_file_is_undone_and_an_asset_renamed_while_a_worker_runs(rig, fleet, tmp_path):
    first, middle, last = map(table_of, fleet.parts)
    middle.to_csv(tmp_path / "right.csv", index=False)
    middle.assign(vibration=1000 * middle.vibration).to_csv(tmp_path / "wrong.csv", index=False)
    mixed = pa.Table.from_pandas(pd.concat([first, last.replace("pump-3", "pump 3")]), preserve_index=False)

    rig.worker()
    with serving(rig.url, "--kafka", rig.broker.address, env=rig.env) as api:
        rig.produce([Outgoing(rig.settings.readings, b"any key", arrow_stream(mixed))])
        rig.send([event for event in fleet.events if event["type"] != "reading"])
        assert cli("send", tmp_path / "wrong.csv", "--to", api.url).exit_code == 0
        rig.assess(len(fleet.events))
        assert figures(rig.store) != same_as(fleet.figures)

        (wrong,) = api.get("/v1/files")["items"]
        undone = requests.post(f"{api.url}/v1/files/{wrong['id']}/undo", timeout=120)
        assert undone.json() == {"undone": len(middle)}
        joined = requests.post(
            f"{api.url}/v1/assets/pump 3/rename", json={"name": "pump-3", "join": True}, timeout=120
        )
        assert joined.ok, joined.text
        assert cli("send", tmp_path / "right.csv", "--to", api.url).exit_code == 0
        rig.assess(len(fleet.events) + len(middle))
        kpis = api.get("/v1/kpis")  # of 24 pumps, two in three have failed, and each has run 180 hours
        assert (kpis["failures"], kpis["planned"], kpis["mtbf"]) == (16, 8, 24 * 180 / 16)
    assert figures(rig.store) == same_as(fleet.figures)
