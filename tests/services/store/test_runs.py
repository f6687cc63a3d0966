import msgspec
import pytest

from wearcast_services.events.types import Reading
from wearcast_services.store.history.runs import decode_signals, encode_run


def run_of(count):
    return [
        Reading(
            asset="pump", usage=n, values={f"sensor_{k}": (n + 1) / (k + 7) for k in range(24)} | {"x": None}
        )
        for n in range(count)
    ]


@pytest.mark.parametrize("count", [0, 1, 2, 2000])
def test_a_run_reads_back_exactly(count):
    assert decode_signals(encode_run(run_of(count))) == run_of(count)


def test_a_run_of_several_readings_is_smaller_and_one_alone_is_no_larger():
    one, twenty = (len(encode_run(run_of(n))) / len(msgspec.msgpack.encode(run_of(n))) for n in (1, 20))
    assert one == 1
    assert twenty < 0.7
