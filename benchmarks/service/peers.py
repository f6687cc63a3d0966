"""InfluxDB and VictoriaMetrics from Debian, on loopback, to store the same readings as we do."""

import shutil
import sys
from contextlib import contextmanager

import requests

from tests.support.processes import Process, free_port, wait_for

_INFLUX = """
reporting-enabled = false
bind-address = "127.0.0.1:{rpc}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
"""


def _program(name):
    return shutil.which(name) or sys.exit(f"this benchmark needs {name}; Debian has a package of it")


@contextmanager
def influxdb(folder):
    """Gives the address that takes line protocol. It syncs each write to disk before it answers."""
    port = free_port()
    (folder / "influx.conf").write_text(_INFLUX.format(folder=folder, port=port, rpc=free_port()))
    with Process([_program("influxd"), "run", "-config", folder / "influx.conf"]):
        url = f"http://127.0.0.1:{port}"
        wait_for(lambda: requests.post(f"{url}/query", {"q": "CREATE DATABASE plant"}, timeout=30).ok)
        yield f"{url}/write?db=plant"


@contextmanager
def victoria_metrics(folder):
    """The same. It answers before the readings are on disk."""
    address = f"127.0.0.1:{free_port()}"
    flags = [f"-httpListenAddr={address}", f"-storageDataPath={folder}/data", "-retentionPeriod=10y"]
    with Process([_program("victoria-metrics"), *flags]):
        wait_for(lambda: requests.get(f"http://{address}/health", timeout=30).ok)
        yield f"http://{address}/write"
