"""Where Tektronix's series differ. The facts are from tm_devices, the programmer manuals and open drivers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Series:
    """In a header, {} stands for the channel."""

    models: str
    """A pattern for the model's name."""
    probe: str = "{}:PROBE:GAIN"
    probe_is_gain: bool = True
    probe_name: str | None = "{}:PROBE:ID:TYPE?"
    trigger: str = "TRIG:A"
    level: str = "TRIG:A:LEVEL:{}"
    time_scale: str = "HORIZONTAL:SCALE"
    time_steps: tuple[float, ...] = (1, 2, 4)
    delay_switch: str = "HORIZONTAL:DELAY:MODE"
    position: str = "HORIZONTAL:POSITION"
    preamble: str = "WFMOUTPRE"
    has_point_offset: bool = True
    usual_depths: tuple[int, ...] = (100_000,)


MSO = Series(r"MSO ?[2456]\d(?!\d)", probe="{}:PROBEFUNC:EXTATTEN", probe_is_gain=False, usual_depths=())
MDO = Series(r"(DPO|MSO|MDO) ?[34]\d{3}(?!\d)|MDO ?3\d(?!\d)")
DPO2000 = Series(r"(DPO|MSO) ?2\d{3}(?!\d)")
# No source says whether their knob has 4 or 5.
TBS = Series(r"TBS ?(2\d{3}|1\d{3}C)", time_steps=(1, 2), has_point_offset=False, usual_depths=(20_000,))
TDS3000 = Series(
    r"TDS ?3\d{3}",
    probe="{}:PROBE",
    probe_name="{}:ID?",
    level="TRIG:A:LEVEL",
    time_scale="HORIZONTAL:MAIN:SCALE",
    delay_switch="HORIZONTAL:DELAY:STATE",
    position="HORIZONTAL:TRIGGER:POSITION",
    preamble="WFMPRE",
    usual_depths=(10_000,),
)
BASIC = Series(
    r"TDS ?(2\d\d|[12]\d{3})(?!\d)|TPS|TBS ?1\d{3}(?!C)",
    probe="{}:PROBE",
    probe_is_gain=False,
    probe_name=None,
    trigger="TRIG:MAIN",
    level="TRIG:MAIN:LEVEL",
    time_scale="HORIZONTAL:MAIN:SCALE",
    time_steps=(1, 2.5, 5),
    position="HORIZONTAL:MAIN:POSITION",
    preamble="WFMPRE",
    usual_depths=(),
)
SERIES = (MSO, MDO, DPO2000, TBS, TDS3000, BASIC)
