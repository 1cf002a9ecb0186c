"""Starts the daemon's parts, and stops them in a safe order."""

import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import zmq
from filelock import FileLock, Timeout

from flashtherm.config.rig import Rig
from flashtherm.daemon.common.logs import logging_to, logging_to_terminal
from flashtherm.daemon.control.access import KeyRing
from flashtherm.daemon.control.listener import Listener
from flashtherm.daemon.control.sockets import Socket, authenticating, bind
from flashtherm.daemon.records.events import EventLog
from flashtherm.daemon.records.store import Store
from flashtherm.daemon.shots.runner import Runner
from flashtherm.daemon.shots.station import Station
from flashtherm.drivers.base import Context
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.endpoints import split_endpoint
from flashtherm.protocols.replies import DANGERS


def serve(
    rig: Rig,
    endpoint: str,
    data_dir: Path,
    on_ready: Callable[[str], None],
    *,
    key_file: Path | None = None,
    events_port: int = 0,
) -> None:
    """Run until Ctrl-C or termination. `on_ready` gets the endpoint once requests are answered."""
    stopping = _stop_on_signals()
    # A busy thread then holds up an abort for a millisecond at a time, not five.
    sys.setswitchinterval(0.001)
    host, _ = split_endpoint(endpoint)
    data_dir, keys = data_dir.resolve(), KeyRing(key_file) if key_file else None
    with ExitStack() as stack:
        stack.enter_context(logging_to_terminal())
        sockets: zmq.Context[Socket] = zmq.Context()
        stack.callback(sockets.destroy)
        if keys:
            stack.enter_context(authenticating(sockets, keys))
        requests, port = bind(sockets, zmq.ROUTER, endpoint, keys)
        publisher, events_port = bind(sockets, zmq.PUB, f"tcp://{host}:{events_port}", keys)
        state_dir = _claim(data_dir, stack)
        stack.enter_context(logging_to(state_dir))
        store = stack.enter_context(closing(Store(state_dir / "queue.sqlite")))
        events = stack.enter_context(closing(EventLog(store, publisher)))
        station = Station(Context(rig, state_dir), data_dir, store, events)
        stack.callback(store.finish)
        runner = stack.enter_context(closing(Runner(station)))
        runner.start()
        listener = Listener(requests, keys, station, runner, events_port)
        on_ready(f"tcp://{host}:{port}")
        listener.serve(stopping)
    for kind, failure in station.instruments.outputs.unconfirmed.items():
        raise DeviceError(f"the {kind} {DANGERS[kind]} ({failure})")


def _stop_on_signals() -> threading.Event:
    stopping = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        # Whoever started the daemon under nohup wants it to outlast the terminal.
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: stopping.set())
    return stopping


def _claim(data_dir: Path, stack: ExitStack) -> Path:
    state_dir = data_dir / "state"
    try:
        state_dir.mkdir(parents=True, exist_ok=True)
        stack.enter_context(FileLock(state_dir / "daemon.lock", timeout=0))
    except Timeout:
        raise InputError(f"another daemon is using {data_dir}; stop it, or give another --data-dir") from None
    except OSError as error:
        raise InputError(f"cannot write to {data_dir}: {error.strerror}; give another --data-dir") from None
    return state_dir
