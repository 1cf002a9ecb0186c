"""Settings that are all written and only then read back, because a later one can move an earlier."""

import time

from pydantic import JsonValue

from flashtherm.drivers.scpi import Control, Link
from flashtherm.errors import InputError

# A Siglent drops commands for up to half a second after a change of its time base or its resolution.
_ROUNDS, _BUSY = 3, 0.25


def settle(link: Link, *controls: Control) -> dict[str, JsonValue]:
    """What the scope holds in the end. From the first that differs, they are sent again."""
    found: dict[str, JsonValue] = {}
    first, rounds = 0, 0
    while True:
        for control in controls[first:]:
            control.send(link)
        first, rounds = 0, rounds + 1
        try:
            for control in controls:
                found[control.header] = control.check(link)
                first += 1
        except InputError:
            if rounds == _ROUNDS:
                raise
            time.sleep(_BUSY)
        else:
            return found
