"""A recipe: what to heat, how, and what to film."""

from itertools import product
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from flashtherm.config.files import read_toml
from flashtherm.config.lamps import LampCalibration
from flashtherm.config.materials import Material, find_material
from flashtherm.config.safety import RigSafety
from flashtherm.config.settings import Settings, optional, suggest
from flashtherm.config.units import Delay, Duration, Fraction, Frequency, Length, Temperature
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions, Side
from flashtherm.protocols.sample import KnownLayer, Label, Materials
from flashtherm.protocols.sample import Sample as Sample
from flashtherm.protocols.series import Series

MOST_FRAMES = 10_000_000
_FEWEST_FRAMES = 10
_BASELINE_FRAMES = 20
_KEYS_OF_KIND = {"flash": ("setting",), "square": ("level", "duration"), "profile": ("steps",)}


class Step(Settings):
    level: float = Field(ge=0, le=1, description="Share of the lamp's full power.")
    duration: Duration


class Excitation(Settings):
    kind: Literal["flash", "square", "profile"] = "flash"
    setting: Annotated[Label, AfterValidator(str.upper)] | None = None
    level: Fraction | None = None
    duration: Duration | None = None
    steps: Annotated[tuple[Step, ...], Field(min_length=1, max_length=1000)] | None = None

    @model_validator(mode="after")
    def _has_the_keys_of_its_kind(self) -> Self:
        for kind, keys in _KEYS_OF_KIND.items():
            for key in keys:
                if kind == self.kind and not getattr(self, key):
                    raise InputError(f"a {kind} needs {key!r}; add it")
                if kind != self.kind and getattr(self, key) is not None:
                    raise InputError(f"{key!r} belongs to kind {kind!r}, not {self.kind!r}; remove it")
        return self

    @property
    def schedule(self) -> list[tuple[float, float]]:
        """The lamp's (level, seconds), in order. Empty for a flash."""
        if self.level and self.duration:
            return [(self.level, self.duration)]
        return [(step.level, step.duration) for step in self.steps or ()]


class Capture(Settings):
    side: Side = "rear"
    frame_rate: Frequency
    duration: Duration = Field(description="From the start of the heating.")
    baseline: Duration | None = Field(default=None, description="Filmed before the heating.")
    exposure: Duration | None = None
    pixel_size: Length | None = Field(default=None, description="On the sample.")

    @model_validator(mode="after")
    def _can_be_filmed(self) -> Self:
        if self.duration * self.frame_rate < _FEWEST_FRAMES:
            raise InputError(f"gives fewer than {_FEWEST_FRAMES} frames; raise frame_rate or duration")
        if (self.baseline_duration + self.duration) * self.frame_rate > MOST_FRAMES:
            raise InputError(f"gives more than {MOST_FRAMES} frames; lower frame_rate or duration")
        if self.exposure and self.exposure > 1 / self.frame_rate:
            raise InputError("the exposure is longer than a frame; lower exposure or frame_rate")
        return self

    @property
    def baseline_duration(self) -> float:
        return self.baseline or max(self.duration / 10, _BASELINE_FRAMES / self.frame_rate)


class ShotSafety(Settings):
    accept_unchecked_temperature: bool = Field(
        default=False, description="Lets a real rig fire where the peak temperature cannot be checked."
    )
    # The surface over a flaw rises up to 1.29 times as far as sound material does (see docs/safety.md).
    flaw_margin: float = Field(default=1.3, ge=1, description="Multiplies the predicted rise.")
    cool_for: Delay = Field(default=0.0, description="Since the last shot.")
    cool_to: Temperature | None = Field(default=None, description="Of the hottest spot in the picture.")


class Recipe(Settings):
    sample: Sample
    excitation: Excitation
    capture: Capture
    analysis: AnalysisOptions = Field(default_factory=AnalysisOptions)
    safety: ShotSafety = Field(default_factory=ShotSafety)
    series: Series = Field(default_factory=Series)

    @model_validator(mode="after")
    def _films_the_whole_heating(self) -> Self:
        heating = sum(seconds for _, seconds in self.excitation.schedule)
        if heating > self.capture.duration * (1 + 1e-9):
            raise InputError(f"the heating lasts {heating:g} s; make capture.duration at least that long")
        return self

    @model_validator(mode="after")
    def _has_one_sample(self) -> Self:
        if keys := self.analysis.of_sample() or self.analysis.model_dump(include={"sample"}):
            raise InputError(f"analysis.{next(iter(keys))} describes the sample; give it under [sample]")
        return self

    @classmethod
    def load(cls, path: str | Path) -> Self:
        return cls.checked(read_toml(Path(path)), str(path))

    def variants(self) -> list["Recipe"]:
        """One single-shot recipe for each combination in `series.vary`."""
        varied = [(table.lower(), key.lower()) for table, keys in self.series.vary.items() for key in keys]
        choices = [values for keys in self.series.vary.values() for values in keys.values()]
        variants = []
        for combination in product(*choices):
            tables = self.model_dump(mode="json", exclude={"series"})
            for (table, key), value in zip(varied, combination, strict=True):
                if table not in tables:
                    raise InputError(f"series.vary: unknown table {table!r}; {suggest(table, tables)}")
                tables[table][key] = value
            variants.append(Recipe.checked(tables, "series.vary"))
        return variants


class Shot(Settings):
    """A recipe that a rig has accepted, with its material and the rig's lamp calibration looked up."""

    recipe: Recipe
    material: Material
    lamps: LampCalibration = Field(default_factory=LampCalibration)
    materials: dict[str, Material] | None = optional("Those that the sample's layers name.")

    @classmethod
    def of(cls, recipe: Recipe, extra: Materials | None = None, lamps: LampCalibration | None = None) -> Self:
        """`extra` is the rig's own materials."""
        names = [layer.material for layer in recipe.sample.layers or () if layer.material]
        return cls(
            recipe=recipe,
            material=recipe.sample.resolve(extra),
            lamps=lamps or LampCalibration(),
            materials={name: find_material(name, extra) for name in names} or None,
        )

    @property
    def layers(self) -> list[KnownLayer]:
        return self.recipe.sample.known_layers(self.materials)


def limit_of(shot: Shot, safety: RigSafety) -> float | None:
    """The hottest that its sample may get."""
    return min(filter(None, (shot.recipe.sample.max_temperature, safety.max_temperature)), default=None)
