"""The dashboard as a child process that can't outlive its parent."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def dashboard_process(api: str, host: str, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """The child ends when its standard input closes, which happens even if we are killed."""
    command = [sys.executable, "-m", "wearcast_dashboard", api, host, str(port)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as child:
        try:
            yield child
        finally:
            child.kill()  # it holds no state
