"""What an analysis reports."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

FlawKind = Literal["hole", "delamination", "unknown"]


class Message(BaseModel):
    """Base of what programs write for programs. Unknown keys are skipped, so later versions can add some."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Value(Message):
    """A result in SI units, with one standard uncertainty."""

    value: float
    uncertainty: float
    unit: str
    budget: dict[str, float] = {}
    """The uncertainty's parts by cause, which add in quadrature."""


_REMARKS = ("linearity_assumed", "from_file", "flux_unknown", "limit_above_range", "correction_held")


class Notice(Message):
    """A warning: `code` is for programs, and `message` gives people the cause and the fix."""

    code: str
    message: str

    @property
    def is_remark(self) -> bool:
        """Every other warning means: doubt this number."""
        return self.code in _REMARKS


class Flaw(Message):
    x: float
    y: float
    """Its centre, in pixels."""
    shape: Literal["round", "long"] = "round"
    kind: FlawKind = "unknown"
    depth: Value
    """Corrected for sideways flow, and counted from under any coat. Of a hole, the least wall left."""
    raw_depth: Value
    """As one-dimensional flow would have it."""
    width: Value
    area: Value | None = None
    resistance: Value | None = None
    """Of a delamination."""


class Mean(Value):
    """Of repeated shots."""

    count: int
    interval: tuple[float, float]
    """Student's, at 95 %."""
    outliers: list[str] = []
    """The runs that stand apart. They are still in the mean."""


class Statistics(Message):
    """Of a map within a region. `low` and `high` are the 5th and 95th percentiles."""

    pixels: int
    good: int
    unit: str
    mean: float | None = None
    deviation: float | None = None
    median: float | None = None
    low: float | None = None
    high: float | None = None


class MethodResult(Message):
    results: dict[str, Value] = {}
    warnings: list[Notice] = []
    refusal: str | None = None
    """Why the method gave no number."""


class Identifiability(Message):
    sensitivities: dict[str, float]
    """The curve's greatest relative change for a relative change of each parameter."""
    correlations: dict[str, float]


class RiseCheck(Message):
    """ASTM E1461's check: the diffusivity by the times to 25, 50 and 75 % of the rise, uncorrected."""

    values: dict[int, Value]
    spread: float
    """The farthest of the others from the half rise's, as a share of it."""
    holds: bool


class Outcome(Message):
    results: dict[str, Value] = {}
    warnings: list[Notice] = []
    flaws: list[Flaw] | None = None
    """None where they were not looked for."""
    methods: dict[str, MethodResult] | None = None
    """Side by side, for the method `all`."""
    identifiability: Identifiability | None = None
    rise_check: RiseCheck | None = None
    """For the method `all`, and in a batch."""

    @property
    def doubts(self) -> list[Notice]:
        """The warnings, without the remarks."""
        return [each for each in self.warnings if not each.is_remark]
