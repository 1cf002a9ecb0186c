"""Results against temperature."""

from flashtherm.protocols.results import Outcome

SAME_TEMPERATURE = 5.0
"""In kelvin. A furnace holds its set point to this, and few diffusivities change by 1 % over it."""


class Point(Outcome):
    """What one shot found."""

    file: str
    sample: str = ""
    temperature: float | None = None
    kind: str = ""
    """Equal among shots that ask the same of the same sample."""
    given: str = ""
    """Equal among shots whose results rest on the same thermal properties. Empty if they rest on none."""


class Group(Outcome):
    """The repeats at one temperature."""

    temperature: float | None
    files: list[str]
    left_out: list[str] = []
    """Clipped shots, where others are whole."""
    sample: str = ""
    kind: str = ""
