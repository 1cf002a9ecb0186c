"""Calls between the daemon and its child processes, as JSON over private pipes.

A pipe closes when either end dies, so each side learns of the other's death at once. A child that hangs
shows by its missing beats. No sender ever waits for a pipe, so one hung process holds up no other.
"""

import contextlib
import json
import logging
import math
import os
import queue
import signal
import struct
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from typing import IO, Any

from pydantic import validate_call
from pydantic_core import to_json

from flashtherm.daemon.common.deadlines import BEAT_INTERVAL, Stopwatch
from flashtherm.daemon.common.halt import failed
from flashtherm.errors import FlashthermError
from flashtherm.protocols.replies import Failure

_LENGTHS = struct.Struct("<II")
_EXIT_WAIT = 5.0
# With more messages than this unsent, nobody is listening, and news that will be repeated is left out.
_LONGEST_BACKLOG = 3
# On Windows, a console of its own: closing the daemon's window would otherwise end the guard with it.
_OWN_CONSOLE = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0)
logger = logging.getLogger(__name__)


class ChildDiedError(FlashthermError):
    pass


def take_standard_input() -> int:
    """Its pipe, under another number, for a thread to wait on.

    On Windows, SciPy's libraries look at standard input as they load, and would queue behind that thread.
    """
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def _pack(message: dict[str, Any], payload: bytes = b"") -> bytes:
    text = to_json(message)
    return _LENGTHS.pack(len(text), len(payload)) + text + payload


def _receive(pipe: IO[bytes]) -> tuple[dict[str, Any], bytes] | None:
    try:
        text_length, payload_length = _LENGTHS.unpack(pipe.read(_LENGTHS.size))
        message, payload = json.loads(pipe.read(text_length)), pipe.read(payload_length)
    except (OSError, ValueError, struct.error):
        return None
    return (message, payload) if len(payload) == payload_length else None


class _Outbox:
    def __init__(self, pipe: IO[bytes]) -> None:
        self._messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._write, args=(pipe,), name="outbox", daemon=True).start()

    @property
    def is_backed_up(self) -> bool:
        return self._messages.qsize() > _LONGEST_BACKLOG

    def put(self, message: dict[str, Any], payload: bytes = b"") -> None:
        self._messages.put(_pack(message, payload))

    def close(self) -> None:
        self._messages.put(None)

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            for message in iter(self._messages.get, None):
                pipe.write(message)
                pipe.flush()


class Child:
    """The daemon's end. `on_note` and `on_death` are called from a thread of its own."""

    def __init__(
        self,
        name: str,
        module: str,
        on_note: Callable[[dict[str, Any], bytes], None] = lambda note, payload: None,
        on_death: Callable[[], None] = lambda: None,
    ) -> None:
        self._name = name
        self._on_note = on_note
        self._on_death = on_death
        # -P: a lab's own numpy.py or config.py in the working folder must not be imported.
        command = [sys.executable, "-P", "-m", f"flashtherm.daemon.children.{module}"]
        # Its own process group keeps the terminal's Ctrl-C and Ctrl-Z away.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=_OWN_CONSOLE,
        )
        assert self._process.stdin
        self._outbox = _Outbox(self._process.stdin)
        self._numbers = count()
        self._calls: dict[int, Future[Any]] = {}
        self._lock = threading.Lock()
        self._is_leaving = False
        self._quiet = Stopwatch()
        self.is_alive = True
        self.last_beat = -math.inf
        """When its main loop last went round, by `time.perf_counter`, which all processes share."""
        self._listener = threading.Thread(target=self._listen, name=name, daemon=True)
        self._listener.start()

    def silence(self) -> float:
        """Seconds without a beat, for one who keeps asking."""
        return self._quiet.read()

    def call(self, method: str, **arguments: object) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()
        with self._lock:
            if not self.is_alive:
                return failed(self._death())
            number = next(self._numbers)
            self._calls[number] = future
            self._outbox.put({"call": number, "method": method, "arguments": arguments})
        return future

    def kill(self) -> None:
        """Returns once the process has gone, and so has let go of its ports and files."""
        self._is_leaving = True
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_WAIT)
        self._listener.join(_EXIT_WAIT)

    def stop(self) -> None:
        """Close the pipe, which asks the child to tidy up and leave."""
        self._is_leaving = True
        self._outbox.close()
        self._listener.join(_EXIT_WAIT)
        self.kill()

    def _death(self) -> ChildDiedError:
        return ChildDiedError(f"the {self._name} process died (exit status {self._process.returncode})")

    def _listen(self) -> None:
        assert self._process.stdout
        while received := _receive(self._process.stdout):
            message, payload = received
            if "beat" in message:
                self.last_beat, self._quiet = message["beat"], Stopwatch()
            elif "call" not in message:
                self._on_note(message, payload)
            elif "error" in message:
                self._calls.pop(message["call"]).set_exception(Failure(**message["error"]).error())
            else:
                self._calls.pop(message["call"]).set_result(message["result"])
        self.last_beat = -math.inf
        if not self._is_leaving:
            self._on_death()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_WAIT)
        with self._lock:
            self.is_alive = False
        self._outbox.close()
        self._process.stdout.close()
        for future in self._calls.values():
            future.set_exception(self._death())


class Parent:
    """A child's end. Once the daemon is gone, the child has `grace` seconds to tidy up."""

    def __init__(self, grace: float) -> None:
        # A service manager may signal every process at once.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        self._input = os.fdopen(take_standard_input(), "rb")
        self._outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
        # Vendor libraries print, and that must not land in the pipe.
        os.dup2(2, 1)
        self._grace = grace
        self._calls: queue.Queue[dict[str, Any] | None] = queue.Queue()
        self._methods: dict[str, Callable[..., Any]] = {}
        self._next_beat = 0.0
        self.is_gone = False

    def offer(self, *methods: Callable[..., Any]) -> None:
        """Start taking calls to these, with their arguments checked against their annotations.

        One that returns a future is answered when that is done.
        """
        self._methods = {method.__name__: validate_call(method) for method in methods}
        threading.Thread(target=self._listen, daemon=True).start()

    def answer(self, timeout: float = BEAT_INTERVAL) -> None:
        """Beat, and answer the next call if one comes in time. Only the child's main loop may call this."""
        if (now := time.perf_counter()) >= self._next_beat:
            self._next_beat = now + BEAT_INTERVAL
            self.tell({"beat": now})
        if timeout == 0 and self._calls.empty():
            return
        try:
            call = self._calls.get(timeout=timeout)
        except queue.Empty:
            return
        if call is None:
            self.is_gone = True
            return
        self._reply(call, lambda: self._methods[call["method"]](**call["arguments"]))

    def send(self, message: dict[str, Any]) -> None:
        self._outbox.put(message)

    def tell(self, news: dict[str, Any], payload: bytes = b"") -> None:
        """For what will soon be told again, and so need not pile up while the daemon is suspended."""
        if not self._outbox.is_backed_up:
            self._outbox.put(news, payload)

    def _reply(self, call: dict[str, Any], outcome: Callable[[], object]) -> None:
        try:
            if isinstance(result := outcome(), Future):
                result.add_done_callback(lambda done: self._reply(call, done.result))
            else:
                self.send({"call": call["call"], "result": result})
        except Exception as error:
            self.send({"call": call["call"], "error": Failure.of(error)})
            if not isinstance(error, FlashthermError | OSError):
                logger.exception("%s failed", call["method"])

    def _listen(self) -> None:
        while received := _receive(self._input):
            self._calls.put(received[0])
        self._calls.put(None)
        threading.Event().wait(self._grace)
        os._exit(1)
