"""Quantities as people type them ("2 mm", "200 Hz"). Past this module, every number is in SI."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from flashtherm.errors import InputError

if TYPE_CHECKING:
    from pint import UnitRegistry

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Pint evaluates arithmetic, so only names with one-digit powers may reach it.
_UNIT = re.compile(r"(?:1/)?(?:(?:[^\W\d]|[°%])+(?:(?:\^|\*\*)?-?\d(?!\d|\^|\*\*))?|[ */·()⁻])+")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
ZERO_CELSIUS = 273.15
_LONGEST_UNIT = 24
_PREFIXES = {"k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6}


@cache
def _registry() -> "UnitRegistry[Any]":
    from pint import UnitRegistry

    registry: UnitRegistry[Any] = UnitRegistry()
    registry.define("fps = hertz")
    return registry


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. As a pydantic annotation, it reads text with a unit and writes it in SI."""

    name: str
    unit: str
    example: str
    is_difference: bool = False

    def parse(self, text: object) -> float:
        """The SI value of a number with its unit."""
        match = _QUANTITY.fullmatch(str(text).replace("−", "-")) if len(str(text)) < 100 else None
        if match is None:
            raise InputError(f'{text!r} is not a {self.name}; write it like "{self.example}"')
        number, unit = match.groups()
        if not unit:
            raise InputError(f'{text} has no unit; write it like "{self.example}"')
        if _THOUSANDS_OR_DECIMAL.fullmatch(number):
            raise InputError(
                f"the comma in {text!r} could mark decimals or thousands; "
                f"write {number.replace(',', '.')} or {number.replace(',', '')}"
            )
        value = self.convert(float(number.replace(",", ".")), unit)
        if not math.isfinite(value):
            raise InputError(f'{text!r} is too large; write it like "{self.example}"')
        return value

    def convert(self, value: float, unit: str) -> float:
        """The SI value of so many of `unit`."""
        if self.unit == "1/K":
            unit = re.sub(r"°C|degC", "K", unit)
        if unit == self.unit or f"1{unit}" == self.unit:
            return value
        # Loading Pint takes half a second, which the commonest units need not wait for.
        if unit[:1] in _PREFIXES and unit[1:] == self.unit and self.unit in ("m", "s", "Hz", "V", "m^2/s"):
            return float(f"{value * _PREFIXES[unit[0]] ** (2 if '^' in unit else 1):.12g}")
        if self.unit == "K" and unit in ("C", "F"):
            unit = f"°{unit}"
        if self.unit == "K" and unit in ("°C", "degC") and not self.is_difference:
            return float(f"{value + ZERO_CELSIUS:.12g}")
        wrong = InputError(f'{unit!r} is not a unit of {self.name}; write it like "{self.example}"')
        if len(unit) > _LONGEST_UNIT or not _UNIT.fullmatch(unit):
            raise wrong
        spelt = re.sub(r"(?<=[a-zA-Z])(\d)", r"^\1", unit).replace("º", "°")
        try:
            quantity = _registry().Quantity(value, spelt)
            if self.is_difference:
                quantity = quantity - _registry().Quantity(0.0, spelt)
            # Twelve digits drop the float noise of the conversion: "0.1 in" is 0.00254 m.
            return float(f"{quantity.to(self.unit).magnitude:.12g}")
        except Exception:  # Pint's parser lets many unrelated exception types through.
            raise wrong from None

    def format(self, value: float) -> str:
        """Text that `parse` reads back to the same value."""
        return f"{value!r} {self.unit}"

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        text = core_schema.str_schema()
        return core_schema.no_info_before_validator_function(
            self.parse,
            handler(source),
            json_schema_input_schema=text,
            serialization=core_schema.plain_serializer_function_ser_schema(self.format, return_schema=text),
        )


LENGTH = Dimension("length", "m", "2 mm")
TIME = Dimension("time", "s", "1.5 ms")
FREQUENCY = Dimension("frequency", "Hz", "200 Hz")
VOLTAGE = Dimension("voltage", "V", "0.5 V")
CURRENT = Dimension("current", "A", "8 A")
TEMPERATURE = Dimension("temperature", "K", "80 °C")
RISE = Dimension("temperature rise", "K", "20 K", is_difference=True)
DIFFUSIVITY = Dimension("diffusivity", "m^2/s", "4 mm^2/s")
CONDUCTIVITY = Dimension("conductivity", "W/(m K)", "15 W/(m K)")
DENSITY = Dimension("density", "kg/m^3", "7900 kg/m^3")
SPECIFIC_HEAT = Dimension("specific heat", "J/(kg K)", "480 J/(kg K)")
FLUX = Dimension("flux", "W/m^2", "2 kW/m^2")
FLUENCE = Dimension("fluence", "J/m^2", "5 kJ/m^2")
AREA = Dimension("area", "m^2", "770 cm^2")
ENERGY = Dimension("energy", "J", "3200 J")
RESISTANCE = Dimension("thermal resistance", "m^2 K/W", "1e-5 m^2 K/W")
EXPANSION = Dimension("thermal expansion", "1/K", "4.5e-6 /K")
HEAT_TRANSFER = Dimension("heat transfer coefficient", "W/(m^2 K)", "10 W/(m^2 K)")

_POSITIVE = Field(gt=0)
Length = Annotated[float, _POSITIVE, LENGTH]
Position = Annotated[float, LENGTH]
Duration = Annotated[float, _POSITIVE, TIME]
Delay = Annotated[float, Field(ge=0), TIME]
Time = Annotated[float, TIME]
Frequency = Annotated[float, _POSITIVE, FREQUENCY]
Voltage = Annotated[float, VOLTAGE]
Current = Annotated[float, _POSITIVE, CURRENT]
Temperature = Annotated[float, _POSITIVE, TEMPERATURE]
Rise = Annotated[float, _POSITIVE, RISE]
Diffusivity = Annotated[float, _POSITIVE, DIFFUSIVITY]
Conductivity = Annotated[float, _POSITIVE, CONDUCTIVITY]
Density = Annotated[float, _POSITIVE, DENSITY]
SpecificHeat = Annotated[float, _POSITIVE, SPECIFIC_HEAT]
Flux = Annotated[float, _POSITIVE, FLUX]
Fluence = Annotated[float, _POSITIVE, FLUENCE]
HeatTransfer = Annotated[float, Field(ge=0), HEAT_TRANSFER]
Resistance = Annotated[float, Field(ge=0), RESISTANCE]
Expansion = Annotated[float, Field(gt=-1e-3, lt=1e-3), EXPANSION]
Fraction = Annotated[float, Field(gt=0, le=1)]
