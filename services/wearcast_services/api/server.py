"""Serving the application until a signal says to stop."""

import asyncio
import errno
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from wearcast import InputError


def listen(host: str, port: int, flag: str = "--port") -> socket.socket:
    """Bind early, so that a busy port stops the start before any other work is done."""
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"port {port} is in use; stop what is using it, or pick another with {flag}"
            ) from None
        raise InputError(f"can't listen on {host}:{port}: {error.strerror}") from None


def run_app(app: web.Application, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    asyncio.run(_run(app, listener, on_ready))


async def _run(app: web.Application, listener: socket.socket, on_ready: Callable[[], None]) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):  # Windows: Ctrl-C raises KeyboardInterrupt instead
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=5)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        on_ready()
        await stop.wait()
    finally:
        await runner.cleanup()
