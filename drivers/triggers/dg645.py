"""The SRS DG645 delay generator. Commands are as in InstrumentKit's and QCoDeS's drivers."""

from typing import Literal

from pydantic import Field, JsonValue

from flashtherm.config.units import Duration
from flashtherm.drivers.base import Context, Identity, Readback, Trigger
from flashtherm.drivers.scpi import Control, ask_number, drain_errors, number_in, refuse_errors, require_model
from flashtherm.drivers.visa import VisaLink, VisaSettings
from flashtherm.errors import DeviceError, InputError
from flashtherm.protocols.recipe import Shot

_OUTPUTS = {"ab": 1, "cd": 2, "ef": 3, "gh": 4}
_SINGLE_SHOT = Control("TSRC", 5)


class Dg645Settings(VisaSettings):
    output: Literal["ab", "cd", "ef", "gh"] = Field(default="ab", description="Wired to the pack's isolator.")
    width: Duration = Field(default=1e-3, le=1.0, description="Of the pulse.")
    polarity: Literal["positive", "negative"] = Field(default="positive", description="Checked, never set.")


class Dg645(Trigger[Dg645Settings]):
    """Stanford Research Systems DG645."""

    settings_model = Dg645Settings

    def __init__(self, settings: Dg645Settings, context: Context) -> None:
        super().__init__(settings, context)
        self._link = VisaLink(settings, "\r\n", reopens=False)
        self._link.read_errors = lambda: [f"error {code}" for code in drain_errors(self._link, "LERR?")]

    @property
    def address(self) -> str:
        return self.settings.resource

    def open(self) -> Identity:
        identity = self._link.open()
        require_model(identity, ",DG645", "an SRS DG645", self.address)
        # On its internal or mains source it runs freely.
        _SINGLE_SHOT.apply(self._link)
        return identity

    def prepare(self, shot: Shot) -> Readback:
        link, output = self._link, _OUTPUTS[self.settings.output]
        found: dict[str, JsonValue] = {}
        self._begin_afresh()
        try:
            found["amplitude"] = ask_number(link, f"LAMP?{output}")
        except DeviceError:
            # It is only recorded.
            self._begin_afresh()
        found |= {each.header: each.apply(link) for each in (_SINGLE_SHOT, Control("BURM", 0))}
        # Changing the polarity moves the idle level, and that edge could fire the pack.
        if bool(ask_number(link, f"LPOL?{output}")) != (self.settings.polarity == "positive"):
            raise InputError(
                f"output {self.settings.output.upper()} is not {self.settings.polarity}; "
                "isolate the pack and change it on the front panel, or change 'polarity'"
            )
        start, end = 2 * output, 2 * output + 1
        for channel, reference, delay in ((start, 0, 0.0), (end, start, self.settings.width)):
            link.write(f"DLAY {channel},{reference},{delay:.9g}")
            found[f"DLAY {channel}"] = reply = link.query(f"DLAY?{channel}")
            parts = [number_in(part, "DLAY?") for part in reply.split(",")]
            if len(parts) != 2 or parts[0] != reference or abs(parts[1] - delay) > 1e-9:
                raise DeviceError(
                    f"delay {channel} reads {reply[:40]}; recall its defaults, or change 'width'"
                )
        refuse_errors(link.read_errors())
        return Readback(settings=found)

    def fire(self) -> None:
        self._link.write("*TRG")
        refuse_errors(self._link.read_errors())

    def check(self) -> None:
        if ask_number(self._link, "TSRC?") != _SINGLE_SHOT.value:
            raise DeviceError("its trigger source was changed; keep other programs and hands off it")

    def close(self) -> None:
        self._link.close()

    def _begin_afresh(self) -> None:
        """The one moment for a new connection: all is then set and read back, and no flash is waiting."""
        try:
            self._link.read_errors()
        except DeviceError:
            self.open()
            self._link.read_errors()
