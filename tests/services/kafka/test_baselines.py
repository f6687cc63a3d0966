"""``serve`` learns an asset's baseline, and a worker watches by it."""

from tests.support.machines import OIL, healthy, sent, shifted
from tests.support.processes import serving


def test_a_worker_opens_an_abnormal_case(rig):
    faulty = shifted(healthy(800), OIL, 6, 700)
    rig.worker()
    with serving(rig.url, "--kafka", rig.broker.address, env=rig.env) as api:
        rig.send(sent(faulty, 0, 690))
        rig.assess(690)
        rig.wait(lambda: api.get("/v1/assets/pump")["normal"]["state"] == "normal")
        rig.send(sent(faulty, 690))
        (case,) = rig.wait(lambda: api.get("/v1/alerts", rule="abnormal")["items"])
    assert case["evidence"]["sensors"] == ["oil"]
