"""Binds the daemon's two sockets: to loopback, or else with CURVE."""

import asyncio
import ipaddress
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import zmq
from zmq.auth.base import Authenticator

from flashtherm.daemon.control.access import KeyRing
from flashtherm.errors import InputError
from flashtherm.protocols.endpoints import split_endpoint
from flashtherm.protocols.requests import LARGEST_REQUEST

Socket: TypeAlias = "zmq.Socket[bytes]"
# A client that stalls costs this many messages of memory, and then misses some.
_LONGEST_SEND_QUEUE = 100
_DOMAIN = "flashtherm"
_STOP_POLL_MS = 100


@contextmanager
def authenticating(context: "zmq.Context[Socket]", keys: KeyRing) -> Iterator[None]:
    """In a plain thread. pyzmq's own waits in asyncio, which on Windows fails unless Tornado is installed."""
    authenticator, is_over = Authenticator(context), threading.Event()
    authenticator.configure_curve_callback(_DOMAIN, keys)
    authenticator.start()

    async def answer() -> None:
        while not is_over.is_set():
            if authenticator.zap_socket.poll(_STOP_POLL_MS):
                await authenticator.handle_zap_message(authenticator.zap_socket.recv_multipart())

    thread = threading.Thread(target=lambda: asyncio.run(answer()), name="authenticator", daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
        authenticator.stop()


def bind(
    context: "zmq.Context[Socket]", kind: int, endpoint: str, keys: KeyRing | None
) -> tuple[Socket, int]:
    """The bound socket and its port. Port 0 picks a free one."""
    host, port = split_endpoint(endpoint)
    host = "127.0.0.1" if host == "localhost" else host
    if keys is None and not _is_loopback(host):
        raise InputError(
            f"{endpoint} is open to the network; bind to 127.0.0.1, or add --keys from `flashtherm keys`"
        )
    socket = context.socket(kind)
    socket.linger = 0
    socket.ipv6 = host.startswith("[")
    # A request somewhat over the limit still gets an answer; a huge one loses its connection.
    socket.maxmsgsize = 4 * LARGEST_REQUEST
    socket.sndhwm = _LONGEST_SEND_QUEUE if kind == zmq.PUB else 1000
    if keys:
        socket.curve_secretkey, socket.curve_server = keys.own.secret.encode(), True
        # With a domain, ZeroMQ refuses everyone if the authenticator is not running.
        socket.zap_domain = _DOMAIN.encode()
    try:
        socket.bind(f"tcp://{host}:{port or '*'}")
    except zmq.ZMQError as error:
        socket.close()
        if error.errno == zmq.EADDRINUSE:
            raise InputError(
                f"port {port} is already in use, perhaps by another daemon; stop that, or --bind another port"
            ) from None
        raise InputError(f"cannot listen on {endpoint}: {error.strerror}; --bind another address") from None
    return socket, split_endpoint(socket.getsockopt_string(zmq.LAST_ENDPOINT))[1]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
