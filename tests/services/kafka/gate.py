"""TLS and a SASL/PLAIN login in front of noida-db, which checks neither."""

import itertools
import math
import socket
import ssl
import struct
import subprocess
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

from tests.support.requirements import program

USERNAME, PASSWORD = "wearcast", "a-secret-for-kafka"
_HANDSHAKE, _VERSIONS, _AUTHENTICATE = 17, 18, 36
_REFUSED = 58


def make_certificate(folder):
    """Signed by itself, for 127.0.0.1. Server and client both use it."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    flags = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    command = [program("openssl"), *flags.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key


@contextmanager
def gate(broker_port, certificate, key, answers=math.inf):
    """Yields its address. It asks for a client certificate, too. After that many connections it is mute."""
    numbers = itertools.count()
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    tls.load_verify_locations(certificate)
    tls.verify_mode = ssl.CERT_REQUIRED

    class Handler(BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                tls.wrap_socket(self.request, server_side=True) as client,
                socket.create_connection(("127.0.0.1", broker_port)) as broker,
            ):
                if next(numbers) < answers:
                    _relay(client, broker, broker_port, self.server.server_address[1])
                else:
                    client.makefile("rb").read()

    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def _relay(client, broker, broker_port, own_port):
    theirs, ours = (b"127.0.0.1" + struct.pack(">i", port) for port in (broker_port, own_port))
    requests, responses, logged_in = client.makefile("rb"), broker.makefile("rb"), False
    while request := _frame(requests):
        kind, version, number = struct.unpack_from(">hhi", request, 4)
        if kind == _AUTHENTICATE:
            logged_in = f"\0{USERNAME}\0{PASSWORD}".encode() in request
            client.sendall(_verdict(version, number, 0 if logged_in else _REFUSED))
        elif logged_in or kind in (_HANDSHAKE, _VERSIONS):
            broker.sendall(request)
            client.sendall(_frame(responses).replace(theirs, ours))  # so that clients come back to us
        else:
            return


def _frame(stream):
    size = stream.read(4)
    return size + stream.read(int.from_bytes(size))


def _verdict(version, number, error):
    if version >= 2:  # compact strings, and tagged fields
        body = struct.pack(">ibhbbqb", number, 0, error, 1, 1, 0, 0)
    else:
        body = struct.pack(">ihhi", number, error, 0, 0) + bytes(8 * version)
    return struct.pack(">i", len(body)) + body
