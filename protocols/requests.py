"""What a client can ask. Each request is one JSON object, and `command` says which."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from flashtherm.config.settings import Settings
from flashtherm.protocols.events import WIRE_VERSION
from flashtherm.protocols.recipe import Recipe
from flashtherm.protocols.sample import Label

LARGEST_REQUEST = 1 << 20
LONGEST_LIFE = 300.0
"""Seconds. An expiry that lies further ahead is taken for a wrong clock's."""
Id = Annotated[Label, Field(min_length=1)]
Count = Annotated[int, Field(ge=0, lt=2**63)]


class Request(Settings):
    version: int = WIRE_VERSION
    id: Id
    expires: float = Field(description="The daemon's Unix time after which it must make no change.")
    command: str
    client: Label = Field(default="anonymous", description="For the audit record. A key's name replaces it.")
    token: Id | None = Field(default=None, description="From `lock`, while this client holds the rig.")


class Change(Request):
    """The daemon keeps its answer to these, and a repeat of the id gets that and does nothing."""


class Stop(Request):
    """These act at once and each time, however late they come."""


class GetStatus(Request):
    command: Literal["status"] = "status"


class Describe(Request):
    command: Literal["describe"] = "describe"


class Check(Request):
    command: Literal["check"] = "check"
    recipe: Recipe


class GetRun(Request):
    command: Literal["run"] = "run"
    run: Id


class ListRuns(Request):
    command: Literal["runs"] = "runs"
    limit: int = Field(default=100, ge=1, le=1000)
    sample: Label | None = Field(default=None, description="Part of the name, in any letter case.")
    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    series: Id | None = None


class ListQueue(Request):
    command: Literal["queue"] = "queue"


class GetEvents(Request):
    command: Literal["events"] = "events"
    after: Count = 0


class Download(Request):
    command: Literal["download"] = "download"
    run: Id
    offset: Count = 0


class Watch(Request):
    command: Literal["watch"] = "watch"


class Submit(Change):
    command: Literal["submit"] = "submit"
    recipe: Recipe
    may_wait: bool = Field(default=True, description="False refuses it if the queue is paused.")


class Abort(Stop):
    command: Literal["abort"] = "abort"


class Cancel(Stop):
    command: Literal["cancel"] = "cancel"
    run: Id
    series: Id | None = Field(default=None, description="Also every run of this series.")


class Arm(Change):
    command: Literal["arm"] = "arm"
    setting: Label | None = Field(default=None, description="What the pack's dial is set to.")


class Disarm(Stop):
    command: Literal["disarm"] = "disarm"


class Confirm(Change):
    command: Literal["confirm"] = "confirm"
    run: Id


class OpenTrigger(Change):
    command: Literal["open_trigger"] = "open_trigger"


class Pause(Stop):
    command: Literal["pause"] = "pause"


class Resume(Change):
    command: Literal["resume"] = "resume"


class Move(Change):
    command: Literal["move"] = "move"
    run: Id
    place: int = Field(ge=1, description="1 is next.")


class Remove(Change):
    command: Literal["remove"] = "remove"
    run: Id


class Lock(Change):
    command: Literal["lock"] = "lock"


class Unlock(Change):
    command: Literal["unlock"] = "unlock"
    force: bool = Field(default=False, description="Break another client's lock.")


REQUESTS: dict[str, type[Request]] = {
    request.model_fields["command"].default: request
    for kind in (Request, Change, Stop)
    for request in kind.__subclasses__()
    if request not in (Change, Stop)
}
STOPS = tuple(command for command, request in REQUESTS.items() if issubclass(request, Stop))
