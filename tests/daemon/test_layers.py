"""Layers and discs through a real daemon, and the burn interlock against the bench's own solver."""

from itertools import pairwise

import numpy as np
import pytest

from flashtherm.config.rig import EXAMPLES, Rig
from flashtherm.errors import RefusedError
from flashtherm.protocols.recipe import Recipe, Shot
from flashtherm.simulators.flash import PULSES
from flashtherm.simulators.settings import BenchSettings, plate_for
from flashtherm.simulators.specimen import Slab
from flashtherm.simulators.truth import truth
from flashtherm.storage.run import open_run
from flashtherm.workflows.forecast import forecast
from flashtherm.workflows.planning.shot import plan_shot
from support.daemon import Daemon, recipe, story_of

LAMPS = Rig.load(EXAMPLES / "simulated-rig.toml").lamps()
COPPER = {"material": "copper", "thickness": "2 mm"}
STEEL = {"material": "stainless-304", "thickness": "0.5 mm"}
PAINT = {"material": "epoxy", "thickness": "50 um"}
FOIL = {"material": "copper", "thickness": "20 um"}
PLASTIC = {"material": "pvc", "thickness": "3 mm"}
STACKS = {
    "paint on copper": [PAINT, COPPER],
    "thin paint on copper": [PAINT | {"thickness": "5 um"}, COPPER],
    "metal on an insulator": [FOIL, PLASTIC],
    "a poor contact": [FOIL, COPPER | {"contact": "1e-3 m^2 K/W"}],
    "a sandwich": [PAINT, STEEL | {"contact": "1e-4 m^2 K/W"}, PLASTIC | {"contact": "1e-2 m^2 K/W"}, COPPER],
}
STEPS = [{"level": 1, "duration": "2 s"}, {"level": 0, "duration": "1 s"}, {"level": 0.3, "duration": "4 s"}]
EXCITATIONS = {
    "F4": {"setting": "F4"},
    "F9": {"setting": "F9"},
    "lamp": {"kind": "square", "setting": None, "level": 1, "duration": "20 s"},
    "steps": {"kind": "profile", "setting": None, "steps": STEPS},
}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("rig"), speed=4) as daemon:
        yield daemon


def layered(layers, sample=None, **changes):
    return recipe(sample={"material": None, "thickness": None, "layers": layers} | (sample or {}), **changes)


def error_of(daemon, tables, name):
    run = daemon.client.run(tables)
    assert name in run.results, story_of(run)
    with open_run(run.file) as recorded:
        true = truth(recorded.header.shot, daemon.context.rig)[name].value
        assert recorded.analysis.outcome.results[name] == run.results[name]
    return abs(run.results[name].value / true - 1)


def test_the_coated_example_gives_the_coats_diffusivity(daemon):
    example = Recipe.load(EXAMPLES / "coated-recipe.toml").model_dump(exclude_unset=True)
    # Shots scatter by 0.7 %.
    assert error_of(daemon, example, "diffusivity") < 0.035


def test_a_contact_is_found(daemon):
    layers = [STEEL, STEEL | {"contact": "2e-4 m^2 K/W", "find": "contact"}]
    tables = layered(layers, capture={"frame_rate": "100 Hz", "duration": "2 s"})
    assert error_of(daemon, tables, "contact") < 0.02


@pytest.mark.parametrize(
    "analysis", [{}, {"beam": "6 mm", "spot": "4 mm", "region": "circle:39.5,31.5,10"}], ids=["whole", "beam"]
)
def test_a_disc_gives_its_diffusivity(daemon, analysis):
    tables = recipe(
        sample={"thickness": "2 mm", "diameter": "12 mm", "in_plane_ratio": 2},
        excitation={"setting": "F9"},
        capture={"frame_rate": "100 Hz", "duration": "1.5 s", "pixel_size": "0.2 mm"},
        analysis=analysis,
    )
    assert error_of(daemon, tables, "diffusivity") < 0.01


def test_paint_makes_a_flash_too_strong_for_a_metal(daemon):
    limit, flash = {"max_temperature": "120 °C"}, {"setting": "F9"}
    assert daemon.client.check(recipe(sample=COPPER | limit, excitation=flash)).refusal is None
    flashes = daemon.flashes()
    with pytest.raises(RefusedError, match="over its limit of 120 °C; the strongest setting allowed is F"):
        daemon.client.submit(layered([PAINT, COPPER], limit, excitation=flash))
    assert daemon.flashes() == flashes


def forecast_and_peak(layers, excitation, specimen=None):
    """Of the rise of a black face that loses no heat, which is the worst case."""
    tables = layered(layers, {"absorptivity": 1}, excitation=excitation, capture={"duration": "20 s"})
    shot = Shot.of(Recipe.checked(tables, "recipe"), lamps=LAMPS)
    bench = {"loss_coefficient": "0 W/(m^2 K)", "specimen": {"layers": specimen or layers, "absorptivity": 1}}
    rig = Rig.checked({"bench": bench}, "rig")
    full = BenchSettings.of(rig).lamp_flux
    steps = [(seconds, level * full) for level, seconds in shot.recipe.excitation.schedule]
    if pulse := PULSES.get(shot.recipe.excitation.setting):
        edges = np.linspace(0, np.sqrt(12 / pulse.b), 400) ** 2
        steps = [(end - at, pulse.fluence_between(at, end) / (end - at)) for at, end in pairwise(edges)]
    slab, peak = Slab(plate_for(shot, rig), np.ones(())), 0
    for step in steps:
        slab.advance(*step)
        peak = max(peak, slab.rise("front"))
    expected = forecast(shot, rig.safety)
    assert expected.peak_temperature - rig.safety.ambient > 1.29 * peak
    return expected.peak_rise, peak


@pytest.mark.parametrize("excitation", EXCITATIONS)
@pytest.mark.parametrize("stack", STACKS)
def test_the_forecast_is_the_benchs_peak_with_a_margin(stack, excitation):
    expected, peak = forecast_and_peak(STACKS[stack], EXCITATIONS[excitation])
    assert expected == pytest.approx(peak, rel=0.02)


@pytest.mark.parametrize("excitation", EXCITATIONS)
@pytest.mark.parametrize("contact", ["1e-6 m^2 K/W", "1 m^2 K/W"])
def test_a_sought_contact_may_be_far_worse_than_expected(contact, excitation):
    layers = [FOIL, COPPER | {"contact": "1e-6 m^2 K/W", "find": "contact"}]
    forecast_and_peak(layers, EXCITATIONS[excitation], [FOIL, COPPER | {"contact": contact}])


@pytest.mark.parametrize(("key", "real"), [("thickness", "10 um"), ("diffusivity", "0.05 mm^2/s")])
def test_a_sought_coat_may_insulate_twice_as_well_as_expected(key, real):
    coat = PAINT | {"thickness": "5 um", "diffusivity": "0.1 mm^2/s"}
    forecast_and_peak([coat | {"find": key}, COPPER], EXCITATIONS["F9"], [coat | {key: real}, COPPER])


def test_a_shot_planned_for_a_coat_finds_it(daemon):
    rig = Rig.load(EXAMPLES / "simulated-rig.toml")
    plan = plan_shot(Recipe.load(EXAMPLES / "coated-recipe.toml").sample, rig, LAMPS, 150, "front")
    expected = plan.results["diffusivity"]
    error = error_of(daemon, plan.recipe.model_dump(exclude_unset=True), "diffusivity")
    assert error < 4 * expected.uncertainty / expected.value < 0.1


@pytest.mark.parametrize("clear", [{"translucent": True}, {}], ids=["translucent", "dark below"])
def test_a_clear_coat_does_not_shield_what_lies_under_it(clear):
    def worst(layers, sample=None):
        shot = Shot.of(Recipe.checked(layered(layers, sample), "recipe"), lamps=LAMPS)
        return forecast(shot, Rig().safety).peak_temperature

    glass, dark = STEEL | {"absorptivity": 0.1}, PLASTIC | ({} if clear else {"absorptivity": 0.9})
    assert worst([glass, dark], clear) == pytest.approx(worst([PLASTIC]))
    assert worst([PLASTIC | {"absorptivity": 1}], {"absorptivity": 0.1}) == pytest.approx(worst([PLASTIC]))
