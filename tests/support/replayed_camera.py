"""A camera that says what a transcript of `doctor` says, at the harvesters boundary."""

import base64
import time
import zlib
from types import SimpleNamespace

import numpy as np

from flashtherm.drivers import transcript


def _is_action(note):
    return "stream" in note or note.get("verb") in ("write", "execute")


def _outcome(note):
    if "error" in note:
        raise type(note["kind"], (Exception,), {})(note["error"])
    return note.get("answer")


class ReplayedCamera:
    """Each write, command or start moves on to where the transcript has the same, and fails if it has none.

    Questions are answered as they were at that point, so a mended driver may ask more, or in another order.
    """

    Events = SimpleNamespace(INCOMPLETE_BUFFER=4)
    min_num_buffers = 1

    def __init__(self, path):
        self._notes = [line["noted"] for line in transcript.read(path) if isinstance(line.get("noted"), dict)]
        self._place, self._used, self._picture = 0, set(), None
        self.found = next(note["cameras"] for note in self._notes if "cameras" in note)
        self.remote_device = SimpleNamespace(node_map=self)

    def has_node(self, name):
        return any(note.get("node") == name for note in self._notes)

    def get_node(self, name):
        return _Node(self, name)

    def answer(self, name, verb):
        def is_it(note):
            return (note.get("node"), note.get("verb")) == (name, verb)

        # The next answer since the last action; or else the latest so far; or else the first of all.
        for notes in ([self._next(is_it) or {}], reversed(self._notes[: self._end()]), self._notes):
            if note := next(filter(is_it, notes), None):
                return _outcome(note)
        raise LookupError(f"the transcript has no {verb} of {name}")

    def act(self, **action):
        for place in range(self._place, len(self._notes)):
            if action.items() <= self._notes[place].items():
                self._place = place + 1
                return _outcome(self._notes[place])
        raise LookupError(f"the transcript has no {action} from here on")

    def add_callback(self, event, callback):
        self._on_incomplete = callback

    def start(self):
        self.act(stream="start")
        _outcome(self._next(lambda note: note.get("failed") == "it does not start") or {})

    def stop(self):
        _outcome(self._next(lambda note: note.get("failed") == "it does not stop") or {})

    def try_fetch(self, *, timeout):
        note = self._next(lambda note: "buffer" in note or note.get("failed") == "the stream broke")
        if note is None:
            return time.sleep(timeout)
        _outcome(note)
        if note["buffer"] == "incomplete":
            return self._on_incomplete.emit(context=self)
        height, width = note["shape"]
        pixels = np.frombuffer(zlib.decompress(base64.b64decode(note["pixels"])), "<u2")
        # Of all but the first frames, only the top rows are kept.
        is_whole = len(pixels) == height * width
        self._picture = pixels if is_whole else np.concatenate([pixels, self._picture[len(pixels) :]])
        image = SimpleNamespace(data=self._picture, width=width, height=height)
        module, payload = SimpleNamespace(**note["buffer"]), SimpleNamespace(components=[image])
        return SimpleNamespace(payload=payload, module=module, queue=lambda: None)

    def _end(self):
        """Where the next action is."""
        places = range(self._place, len(self._notes))
        return next((place for place in places if _is_action(self._notes[place])), len(self._notes))

    def _next(self, is_it):
        for place in range(self._place, self._end()):
            if place not in self._used and is_it(self._notes[place]):
                self._used.add(place)
                return self._notes[place]
        return None


class _Node:
    def __init__(self, camera, name):
        self._camera, self._name = camera, name
        self.node = SimpleNamespace(get_access_mode=lambda: camera.answer(name, "access"))

    @property
    def symbolics(self):
        return self._camera.answer(self._name, "entries")

    @property
    def value(self):
        return self._camera.answer(self._name, "read")

    @value.setter
    def value(self, value):
        self._camera.act(node=self._name, verb="write", value=value)

    def execute(self):
        self._camera.act(node=self._name, verb="execute")
