"""A camera's GenICam features, by name. No node leaves this class: one used after teardown is a crash."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flashtherm.config.settings import suggest
from flashtherm.drivers import transcript
from flashtherm.errors import DeviceError, FlashthermError, InputError

NodeValue = bool | int | float | str
ROUNDING = 0.01
# GenApi's access modes.
_WRITABLE, _READABLE = (2, 4), (3, 4)
_ABSENT, _WRITE_ONLY = 0, 2
_LOST_LINK = re.compile(r"time(d )?out|IoException|I/O|not connected|disconnect|removed", re.IGNORECASE)


class Nodes:
    def __init__(self, node_map: Any) -> None:
        self._map = node_map

    def forget(self) -> None:
        self._map = None

    def has(self, name: str) -> bool:
        return self._mode(name) in (*_READABLE, *_WRITABLE)

    def can_set(self, name: str) -> bool:
        return self._mode(name) in _WRITABLE

    def first(self, *names: str) -> str | None:
        """The one of these spellings that the camera has."""
        return next((name for name in names if self.has(name)), None)

    def get(self, name: str) -> Any:
        """From the camera. GenApi's cache would give back whatever was last written."""
        self.require(name)
        return self._ask("read", name, lambda: _uncached(self._map.get_node(name)))

    def peek(self, name: str) -> Any:
        """For what no shot depends on: None if it is absent, cannot be read, or is no number."""
        with suppress(FlashthermError):
            value = self.get(name)
            return None if isinstance(value, float) and not math.isfinite(value) else value
        return None

    def choices(self, name: str) -> list[str]:
        """Empty if it is no enumeration, or absent."""
        if not self.has(name):
            return []
        return list(self._ask("entries", name, lambda: getattr(self._map.get_node(name), "symbolics", ())))

    def set(self, name: str, value: NodeValue, fix: str = "change it in the rig file") -> None:
        """Write it and read it back. Raises if the camera refuses it, or rounds it by over one per cent."""
        if self._mode(name) == _WRITE_ONLY:
            raise InputError(f"{name} is a command, or cannot be read back; {fix}")
        if choices := self.choices(name):
            # Its register may hold a value that is none of its entries.
            before, value = self.peek(name), _entry(name, value, choices)
        else:
            before = self.get(name)
            value = _fitted(name, value, before, fix)
        if value == before:
            return
        if not self.can_set(name):
            raise InputError(f"{name} is read-only, and stays {before!r}; {fix}")
        try:
            self._ask("write", name, lambda: setattr(self._map.get_node(name), "value", value), value=value)
        except DeviceError as error:
            if is_lost_link(error.__cause__):
                raise
            raise InputError(f"{name} refuses {value!r} ({brief(error.__cause__)}); {fix}") from error
        found = self.get(name)
        is_near = isinstance(value, float) and abs(found - value) <= ROUNDING * abs(value)
        if found != value and not is_near:
            raise InputError(f"{name} was set to {value!r} but reads {found!r}; {fix}")

    def set_if_offered(self, name: str, value: NodeValue) -> None:
        if self.can_set(name) and (not isinstance(value, str) or value in self.choices(name)):
            self.set(name, value, "reset the camera to its defaults")

    def execute(self, name: str) -> None:
        self.require(name)
        self._ask("execute", name, lambda: self._map.get_node(name).execute())

    def require(self, name: str) -> None:
        if not self.has(name):
            raise InputError(f"the camera offers no node {name!r}; check its spelling, and the 'profile'")

    def _mode(self, name: str) -> int:
        def look() -> int:
            is_there = self._map.has_node(name)
            return int(self._map.get_node(name).node.get_access_mode()) if is_there else _ABSENT

        return int(self._ask("access", name, look))

    def _ask(self, verb: str, name: str, action: Callable[[], Any], **given: NodeValue) -> Any:
        """The one way to the camera, so that a transcript misses nothing."""
        if self._map is None:
            raise DeviceError("the camera is not open; open it first")
        try:
            answer = action()
        except Exception as error:  # genapi and gentl share no base class.
            transcript.noted({"node": name, "verb": verb, **given, **failure(error)})
            raise DeviceError(f"{name} cannot be reached ({brief(error)}); {fix_for(error)}") from error
        transcript.noted({"node": name, "verb": verb, **given, "answer": answer})
        return answer


def _uncached(node: Any) -> Any:
    return node.get_value(ignore_cache=True) if hasattr(node, "get_value") else node.value


def _entry(name: str, value: NodeValue, choices: list[str]) -> str:
    """In the node's own spelling."""
    words = (("off", "disabled"), ("on", "enabled"))[value] if isinstance(value, bool) else ()
    if found := next((each for each in choices if each.lower() in (*words, str(value).lower())), None):
        return found
    raise InputError(f"{name} has no entry {value!r}; {suggest(str(value), choices)}")


def _fitted(name: str, value: NodeValue, before: NodeValue, fix: str) -> NodeValue:
    """As the node's own type."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if isinstance(before, float) and is_number:
        return float(value)
    if type(before) is int and not isinstance(value, str) and float(value).is_integer():
        return int(value)
    if type(before) is not type(value):
        raise InputError(f"{name} takes a value like {before!r}, not {value!r}; {fix}")
    return value


def brief(error: BaseException | None) -> str:
    """GenICam's messages end in the C++ source line that raised them."""
    return " ".join(str(error).split(" : ")[0].split())[:160] or type(error).__name__


def failure(error: Exception) -> dict[str, str]:
    """For a transcript."""
    return {"error": str(error), "kind": type(error).__name__}


def is_lost_link(error: BaseException | None) -> bool:
    return bool(_LOST_LINK.search(f"{type(error).__name__} {brief(error)}"))


def fix_for(error: Exception) -> str:
    if is_lost_link(error):
        return "check the camera's cable and power"
    return "restart the camera, and if that does not help, report it with `doctor --transcript`"
