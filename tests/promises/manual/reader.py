"""Following a page as its reader would: in a folder beside the examples, with more terminals for servers."""

import io
import math
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, chdir, redirect_stdout
from pathlib import Path

import requests

from tests.promises.manual.pages import ROOT, blocks
from tests.support.processes import Process, cli, free_port, wait_for
from tests.support.requirements import program

API, DASHBOARD, BROKER = "8700", "8701", "1883"

_NEEDS_A_SHELL = re.compile(r"[|&;<>$*`]")
_ONLY_ASKS = re.compile(r"(curl -s|wearcast plan --url) http")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+Z?)?|\d\d/\d\d/\d{4}|\d\d [A-Z][a-z]{2} \d{4}")
_NUMBER = re.compile(r"(?<![\w:/.,-])(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w:/-])")


def check(page, folder):
    """Every command of the page succeeds, and prints what the page shows."""
    with Reader(folder) as reader:
        for block in blocks(page, "sh", "python", "toml"):
            printed = reader.follow(block)
            assert as_shown(block, printed), (
                f"{block.text}printed:\n{printed}If that is right, run python -m tests.promises.manual {page}"
            )


class Reader(ExitStack):
    """The usual ports are swapped for free ones, so that nothing reaches someone's own service."""

    def __init__(self, folder, *, patience=90, dashboard=False):
        super().__init__()
        self._patience, self._dashboard = patience, dashboard
        self._ports = {usual: str(free_port()) for usual in (API, DASHBOARD, BROKER)}
        self._path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        self._variables = {"__name__": "__main__"}
        shutil.copytree(ROOT / "examples", folder / "examples")
        self.enter_context(chdir(folder))

    def url(self, usual_port):
        return f"http://127.0.0.1:{self._ports[usual_port]}"

    def follow(self, block):
        """What the block prints. A service takes time, so a question is repeated until it is answered."""
        deadline, last_chance = time.monotonic() + self._patience, time.monotonic() + 600
        while True:
            printed = _swap(self._run(block), {free: usual for usual, free in self._ports.items()})
            if as_shown(block, printed) or not _ONLY_ASKS.match(block.text) or time.monotonic() > deadline:
                return printed
            time.sleep(1)
            status = requests.get(f"{self.url(API)}/v1/status", timeout=90).json()
            if status["learning"] or status["assets_waiting"]:
                deadline = min(time.monotonic() + self._patience, last_chance)

    def _run(self, block):
        text = _swap(block.text, self._ports)
        if block.language == "toml":
            if name := re.match(r"# (\S+\.toml)\n", text):
                Path(name[1]).write_text(text)
            return ""
        if block.language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(text, self._variables)
            return printed.getvalue()
        lines = [line for line in text.replace("\\\n", " ").splitlines() if line.strip()]
        if all(map(_is_plain, lines)):
            return "".join(self._command(*shlex.split(line, comments=True)) for line in lines)
        return self._shell(text, may_find_nothing=bool(_ONLY_ASKS.match(text)) and block.shown is not None)

    def _command(self, name, *arguments):
        if name == "mosquitto":
            address = ("127.0.0.1", int(self._ports[BROKER]))
            return self._start(
                [program(name), *arguments], lambda: not socket.create_connection(address).close()
            )
        if arguments[0] == "serve":
            ports = ["--port", self._ports[API], "--dashboard-port", self._ports[DASHBOARD]]
            command = [name, *arguments, *ports, *["--no-dashboard"] * (not self._dashboard)]
            return self._start(command, lambda: requests.get(f"{self.url(API)}/healthz", timeout=90).ok)
        # In this process, since a new one would spend seconds on imports and on loading the kernels.
        result = cli(*arguments, *["--to", self.url(API)] * (arguments[0] == "send"))
        assert result.exit_code == 0, f"wearcast {shlex.join(arguments)}\n{result.output}"
        return result.output

    def _start(self, command, ready):
        process = self.enter_context(Process(command, self._path))
        wait_for(lambda: process.poll() is not None or ready())
        assert process.poll() is None, process.output()
        return ""

    def _shell(self, text, may_find_nothing):
        for name in re.findall(r"^(curl|mosquitto_pub) ", text, re.MULTILINE):
            program(name)
        result = subprocess.run(
            ["sh", "-ec", text],
            env=os.environ | self._path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=500,
        )
        assert result.returncode == 0 or may_find_nothing, f"{text}{result.stdout[-3000:]}"
        return result.stdout


def _is_plain(line):
    unquoted = re.sub(r"'[^']*'|\s#.*", "", line)
    return line.startswith(("wearcast ", "mosquitto ")) and not _NEEDS_A_SHELL.search(unquoted)


def _swap(text, ports):
    return re.sub(rf"(127\.0\.0\.1:|-p |--port )({'|'.join(ports)})\b", lambda m: m[1] + ports[m[2]], text)


def as_shown(block, printed):
    if block.shown is None:
        return True
    return agree(
        *(_MOMENT.sub("date", text) if block.dates_move else text for text in (block.shown, printed))
    )


def agree(shown, printed):
    """The same but for spacing and the figures' last digits, which depend on the processor."""
    ours, theirs = (_NUMBER.split(" ".join(re.sub(r"--+", "--", text).split())) for text in (shown, printed))
    return ours[::2] == theirs[::2] and all(map(_close, ours[1::2], theirs[1::2]))


def _close(one, other):
    decimals = len(one.partition(".")[2])
    rounding = 1.01 / 10 ** min(decimals, 2) if decimals else 0
    return math.isclose(*(float(x.replace(",", "")) for x in (one, other)), rel_tol=0.05, abs_tol=rounding)
