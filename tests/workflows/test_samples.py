"""Layers, discs and real detectors, on curves from a grid solver that the analysis shares nothing with."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from benchmarks import untold
from benchmarks.curves import Pulse, simulate
from benchmarks.lab_curves import LabShot, Layer
from flashtherm.analysis.fitting.curve import Curve
from flashtherm.analysis.fitting.estimate import Question, Timing, fitted
from flashtherm.analysis.fitting.fit import fit_model
from flashtherm.analysis.models.model import Model, Parameter
from flashtherm.analysis.models.view import View
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.analysis.stacks.maps import map_stack
from flashtherm.analysis.stacks.radiometry import converter_for
from flashtherm.analysis.stacks.survey import survey_stack
from flashtherm.errors import InputError
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Stack, Trace
from flashtherm.workflows.joint import analyze_jointly
from flashtherm.workflows.shot import analyze_shot

STEEL, COAT = Layer(2e-3, 4e-6), Layer(0.3e-3, 0.5e-6)
PLAIN, SIZE = LabShot((STEEL,), biot=0.2), {"thickness": "2 mm"}
SOLID = {"density": "3000 kg/m^3", "specific_heat": "1000 J/(kg K)"}
BASE = SOLID | SIZE | {"diffusivity": "4 mm^2/s"}
TOP = SOLID | {"thickness": "0.3 mm", "diffusivity": "0.5 mm^2/s"}
GRAPHITE = SOLID | {"thickness": "20 um", "diffusivity": "0.1 mm^2/s"}
DISC = {"diameter": 10e-3, "beam": 7e-3, "spot": 3e-3}
TOLD_DISC = {key: f"{size} m" for key, size in DISC.items()}
BAND = {"wavelength": "4 um", "temperature": "20 degC"}


def layers(*each):
    return {"sample": {"layers": each}}


def finding(layer, key):
    return {name: value for name, value in layer.items() if name != key} | {"find": key}


def analyse(shot, noise=0.002, length=1.3, **flags):
    time = np.linspace(-0.1, length, 1200) * shot.diffusion_time
    curve = Trace(time, np.random.default_rng(0).normal(shot.signal(time), noise))
    options = AnalysisOptions.checked({"pulse": f"rect:{shot.pulse}s", "side": shot.side} | flags, "flags")
    return analyze_shot(Measurement(curve), options).outcome


def codes(outcome):
    return [each.code for each in outcome.doubts]


EFFECTS = {
    "rim": (replace(PLAIN, diameter=6e-3), SIZE | {"diameter": "6 mm"}),
    "beam": (replace(PLAIN, **DISC), SIZE | TOLD_DISC),
    "anisotropy": (replace(PLAIN, **DISC, in_plane_ratio=5), SIZE | TOLD_DISC | {"in_plane_ratio": 5}),
    "coupling": (replace(PLAIN, coupling=0.1), SIZE | {"translucent": True}),
    "absorption": (replace(PLAIN, depth=0.2e-3), SIZE | {"translucent": True}),
    "known lag": (replace(PLAIN, lag=0.02), SIZE | {"lag": "20 ms"}),
    "fitted lag": (replace(PLAIN, lag=0.02), SIZE | {"lag": "fit"}),
    "radiance": (replace(PLAIN, wavelength=4e-6, rise=30), SIZE | BAND | {"rise": "30 K"}),
    "spray": (
        replace(PLAIN, layers=(Layer(20e-6, 0.1e-6), STEEL, Layer(20e-6, 0.1e-6))),
        layers(GRAPHITE, finding(BASE, "diffusivity"), GRAPHITE),
    ),
    "several": (
        replace(PLAIN, **DISC, lag=0.02, wavelength=4e-6, rise=10),
        SIZE | TOLD_DISC | BAND | {"rise": "10 K", "lag": "20 ms"},
    ),
}


@pytest.mark.parametrize("heating", [1e-3, 0.3], ids=["flash", "lamp"])
@pytest.mark.parametrize("side", ["rear", "front"])
@pytest.mark.parametrize("effect", EFFECTS)
def test_an_effect_that_is_told_costs_no_accuracy(effect, side, heating):
    shot, flags = EFFECTS[effect]
    if side == "front":
        # Its peak lies inside the flash, where no sample sees it.
        flags = {key: value for key, value in flags.items() if key != "rise"}
    outcome = analyse(replace(shot, side=side, pulse=heating), noise=0.0005, **flags)
    found = outcome.results["diffusivity"]
    assert found.value == pytest.approx(4e-6, rel=0.01)
    assert found.uncertainty < 0.015 * found.value
    assert codes(outcome) == []


@pytest.mark.parametrize("effect", EFFECTS)
def test_an_effect_that_is_not_told_is_doubted(effect):
    outcome = analyse(EFFECTS[effect][0], **SIZE)
    found = outcome.results["diffusivity"]
    assert abs(found.value / 4e-6 - 1) > 0.01, "the effect must matter"
    assert "model" in codes(outcome) or abs(found.value - 4e-6) < 3 * found.uncertainty
    assert found.budget["model"] > found.budget["noise"]


@pytest.mark.parametrize(
    ("effect", "flag"), [("known lag", "--lag"), ("coupling", "--translucent"), ("beam", "--beam")]
)
def test_the_warning_names_the_flag_that_settles_it(effect, flag):
    doubts = {each.code: each.message for each in analyse(EFFECTS[effect][0], **SIZE).doubts}
    assert flag in doubts["model"]


@pytest.mark.slow
def test_few_are_silently_wrong_and_plain_slabs_stay_quiet():
    rng = np.random.default_rng(1)
    linear = [
        untold.score(effect, rng) for effect in untold.EFFECTS if effect != "radiance" for _ in range(10)
    ]
    assert sum(abs(each.error) > 0.01 for each in linear) > 25
    assert sum(each.is_silently_wrong for each in linear) <= 5
    plain = [untold.score(None, rng) for _ in range(60)]
    assert sum(each.is_doubted for each in plain) <= 2
    assert np.median([each.uncertainty for each in plain]) < 0.01


@pytest.mark.parametrize("side", ["rear", "front"])
@pytest.mark.parametrize(
    ("name", "truth", "stated"),
    [
        ("diffusivity", 0.5e-6, (finding(TOP, "diffusivity"), BASE | {"contact": "1e-4 m^2 K/W"})),
        ("thickness", 0.3e-3, (finding(TOP, "thickness"), BASE | {"contact": "1e-4 m^2 K/W"})),
        ("contact", 1e-4, (TOP, finding(BASE, "contact"))),
    ],
)
def test_a_layer_gives_what_it_is_to_find(name, truth, stated, side):
    shot = LabShot((COAT, STEEL._replace(contact=1e-4)), side=side)
    outcome = analyse(shot, **layers(*stated))
    assert (outcome.results[name].value, codes(outcome)) == (pytest.approx(truth, rel=0.01), [])


def test_a_thin_coat_from_the_rear_is_loose_and_a_film_is_refused():
    def thin(thickness):
        coat = finding(TOP, "diffusivity") | {"thickness": f"{thickness} m"}
        return analyse(LabShot((COAT._replace(thickness=thickness), STEEL)), 0.01, **layers(coat, BASE))

    assert "imprecise" in codes(thin(60e-6))
    with pytest.raises(InputError, match="next to nothing of the layer"):
        thin(3e-6)


def test_a_layer_from_the_table_is_only_a_prior():
    shot = LabShot((COAT, Layer(2e-3, 1.04 * 3.954e-6, 7900 * 477)))
    stated = layers(finding(TOP, "diffusivity"), SIZE | {"material": "stainless-304"})
    found = analyse(shot, **stated).results["diffusivity"]
    assert "layers" in found.budget
    assert abs(found.value - 0.5e-6) < 2.5 * found.uncertainty


@pytest.mark.parametrize("lag", [1e-9, 0.005, 0.06])
def test_a_slow_detector_is_told_from_a_thin_slab(lag):
    outcome = analyse(replace(PLAIN, side="front", lag=lag), **SIZE, lag="fit")
    assert outcome.results["diffusivity"].value == pytest.approx(4e-6, rel=0.01)


def test_what_is_fitted_beside_the_diffusivity():
    assert analyse(EFFECTS["fitted lag"][0], **SIZE, lag="fit").results["lag"].value == pytest.approx(
        0.02, rel=0.1
    )
    rise = analyse(EFFECTS["radiance"][0], 0.0005, **SIZE, **BAND).results["rise"]
    assert rise.value == pytest.approx(30, rel=0.15)


def test_a_stated_rise_that_the_curve_denies_is_doubted():
    outcome = analyse(EFFECTS["radiance"][0], **SIZE, **BAND, rise="10 K")
    found = outcome.results["diffusivity"]
    assert 0.05 * 4e-6 < abs(found.value - 4e-6) < 3 * found.uncertainty
    assert "--rise" in {each.code: each.message for each in outcome.doubts}["model"]


def test_shots_of_unlike_energy_keep_their_own_rise_in_a_joint_fit():
    time, rng = np.linspace(-0.1, 1.3, 600), np.random.default_rng(0)
    curves = [rng.normal(replace(PLAIN, wavelength=4e-6, rise=rise).signal(time), 0.001) for rise in (3, 30)]
    options = AnalysisOptions(pulse="rect:1ms", **SIZE, **BAND)
    outcome = analyze_jointly(
        [analyze_shot(Measurement(Trace(time, each)), options).analysis for each in curves]
    )
    found = outcome.results["diffusivity"]
    assert (found.value, codes(outcome)) == (pytest.approx(4e-6, rel=0.01), [])
    assert found.uncertainty < 0.01 * found.value


def test_expansion_grows_the_thickness_and_thins_the_density():
    hot = {"sample": SIZE | SOLID | {"expansion": "1e-5 /°C", "temperature": "1020 degC"}}
    cold, hot = (analyse(PLAIN, **flags).results for flags in (SIZE | SOLID, hot))
    assert hot["diffusivity"].value == pytest.approx(1.01**2 * cold["diffusivity"].value, rel=1e-4)
    assert hot["conductivity"].value == pytest.approx(12 / 1.01, rel=0.005)


def test_a_stated_conductivity_is_the_hot_one():
    furnace = {"expansion": "2e-5 /K", "temperature": "1020 degC"}
    solid = SOLID | {"conductivity": "12 W/(m K)"}
    base = Layer(2.04e-3, 4e-6 * 1.02**3, 3e6 / 1.02**3)
    alone = analyse(LabShot((base,)), sample=solid | furnace).results["thickness"]
    assert alone.value == pytest.approx(2.04e-3, rel=0.003)
    coated = LabShot((Layer(0.306e-3, 0.5e-6, base.capacity), base))
    stated = furnace | {"layers": [finding(TOP, "diffusivity"), solid | SIZE]}
    assert analyse(coated, sample=stated).results["diffusivity"].value == pytest.approx(0.5e-6, rel=0.01)


def test_a_long_record_does_not_hide_a_misfit():
    assert "misfit" in codes(analyse(replace(PLAIN, biot=0.01, lag=0.08), 0.005, length=12, **SIZE))


def test_a_pulse_on_the_curves_clock_sets_time_zero():
    time = np.linspace(0, 1.5, 6000)
    pulse = Trace(time, 1.0 * ((time >= 0.2) & (time < 0.21)))
    curve = Trace(time, replace(PLAIN, pulse=0.01).signal(time - 0.2))
    found = analyze_shot(Measurement(curve, pulse=pulse), AnalysisOptions(**SIZE))
    assert (found.time_zero.source, found.time_zero.time) == ("pulse", pytest.approx(0.2, abs=5e-4))
    assert found.outcome.results["diffusivity"].value == pytest.approx(4e-6, rel=0.005)


def test_without_a_baseline_no_drift_is_fitted_to_cover_another_fault():
    time = np.linspace(0.01, 1.3, 1500)
    signal = np.random.default_rng(0).normal(replace(PLAIN, coupling=0.03).signal(time), 0.002)
    found = analyze_shot(Measurement(Trace(time, signal)), AnalysisOptions(pulse="rect:1ms", **SIZE))
    assert "drift" not in found.analysis.fit.nuisances
    assert found.outcome.results["diffusivity"].value == pytest.approx(4e-6, rel=0.025)


def test_lock_in_gives_the_closed_form_wave():
    time, edges = np.linspace(0, 8, 1600), np.linspace(0, 8, 3201)
    heating = Pulse(edges, 1 - np.cos(np.pi * (edges[1:] + edges[:-1])))
    curve = Trace(time, np.random.default_rng(0).normal(8 * simulate(time, 2e-3, 4e-6, 0, heating), 0.002))
    options = AnalysisOptions(method="lock-in", frequency="1 Hz", **SIZE)
    results, root = analyze_shot(Measurement(curve), options).outcome.results, np.sqrt(2j * np.pi)
    wave = 1 / (root * np.sinh(root))
    assert results["phase"].value == pytest.approx(-np.angle(wave) % (2 * np.pi), abs=0.005)
    assert results["amplitude"].value == pytest.approx(abs(wave), rel=0.005)
    assert results["diffusivity"].value == pytest.approx(4e-6, rel=0.01)


def stack_of(curves, time):
    """Each curve fills a band of ten columns."""
    frames = 1000 * np.repeat(np.transpose(curves), 10, axis=1)[:, None, :] * np.ones((10, 1))
    return Stack(np.random.default_rng(0).normal(frames + 5000, 3), time)


def test_a_map_of_a_coats_thickness():
    time, sizes = np.arange(-30, 400) / 200, np.array([0.3e-3, 0.4e-3, 0.55e-3])
    curves = [LabShot((COAT._replace(thickness=each), STEEL), side="front").signal(time) for each in sizes]
    flags = {"side": "front", "pulse": "rect:1ms", "flash_time": "0 s", "maps": True}
    options = AnalysisOptions(**flags, **layers(finding(TOP, "thickness"), BASE))
    maps = analyze_shot(Measurement(stack=stack_of(curves, time)), options).maps
    assert maps.quantity == "thickness"
    assert maps.values.mean(axis=0) == pytest.approx(np.repeat(sizes, 10), rel=0.01)


@dataclass(frozen=True)
class Thermometer(Model):
    """A model that the product has never heard of."""

    def rise(self, time):
        elapsed = np.maximum(time, 0) / self["diffusion_time"]
        return -np.expm1(-self["speed"] * elapsed) * np.exp(-self["biot"] * elapsed)


def test_a_new_model_is_fitted_budgeted_and_mapped():
    time = np.arange(-30, 400) / 200
    parameters = {"diffusion_time": Parameter(0.3, (0.01, 30)), "biot": Parameter(0, (0, 5), 1)}
    model = Thermometer(View(Waveform.rectangle(1e-3)), parameters | {"speed": Parameter.prior(5, 0.1)})
    curves = [1 - np.exp(-5 * np.maximum(time, 0) / each) for each in (0.8, 1.2)]
    fit = fit_model(Curve.of(Trace(time, np.random.default_rng(0).normal(curves[0], 0.002))), model, 0.0)
    found = fitted(fit, "diffusion_time", fit.model["diffusion_time"], "s", Timing())
    assert (found.value, found.uncertainty) == (pytest.approx(0.8, rel=0.01), pytest.approx(0.016, rel=0.1))
    stack = stack_of(curves, time)
    survey = survey_stack(
        stack, converter_for(stack, None), model.having(speed=Parameter.known(5)), 0, Timing()
    )
    maps = map_stack(survey, Question("diffusivity", 1.0))
    assert 1 / maps.values.mean(axis=0) == pytest.approx(np.repeat([0.8, 1.2], 10), rel=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            layers(finding(TOP, "thickness"), finding(BASE, "contact")),
            "layers 1 and 2 each have 'find'.*keep one",
        ),
        (
            layers({"thickness": "1 mm", "find": "diffusivity"}, BASE),
            "layer 1 lacks 'density' and 'specific_heat'",
        ),
        (layers(finding(TOP, "thickness"), SOLID | SIZE), "layer 2 lacks 'diffusivity'; add that$"),
        (layers(finding(TOP, "contact"), BASE), "move it to the second layer"),
        (layers(finding(TOP, "thickness"), BASE) | SIZE, "give 'thickness' in a layer"),
        (
            SIZE | {"diameter": "10 mm", "spot": "12 mm"},
            "spot of 12 mm is wider.*correct --spot or --diameter",
        ),
        (SIZE | {"beam": "12 mm"}, "add --diameter"),
        (SIZE | {"wavelength": "4 um"}, "--wavelength needs.*add --temperature"),
        (SIZE | {"rise": "4 K"}, "add --wavelength"),
        (SIZE | {"lag": "slow"}, 'or give "fit"'),
        ({"sample": SIZE | {"expansion": "1e-5 /K"}}, "add 'temperature'"),
    ],
)
def test_bad_input_names_the_key_and_the_fix(flags, message):
    with pytest.raises(InputError, match=message):
        analyse(PLAIN, **flags)


def test_a_detector_that_sees_the_front_through_the_sample():
    time, shot = np.linspace(-0.1, 1.3, 1200), replace(PLAIN, depth=0.1e-3, coupling=0.05)
    clean = shot.signal(time) + 0.03 * replace(shot, side="front").signal(time)
    curve = Measurement(Trace(time, np.random.default_rng(0).normal(clean, 0.002)))
    results = analyze_shot(curve, AnalysisOptions(pulse="rect:1ms", translucent=True, **SIZE)).outcome.results
    assert results["diffusivity"].value == pytest.approx(4e-6, rel=0.01)
    assert results["see_through"].value == pytest.approx(0.03, rel=0.1)
    assert results["absorption_depth"].value == pytest.approx(0.1e-3, rel=0.15)


@pytest.mark.parametrize(("temperature", "doubts"), [("30 degC", []), ("1000 degC", ["room_values"])])
def test_the_tables_values_are_doubted_in_a_furnace(temperature, doubts):
    steel, shot = (
        {"material": "stainless-304"},
        LabShot((COAT, Layer(2e-3, 3.954e-6, 7900 * 477)), side="front"),
    )
    assert codes(analyse(PLAIN, sample=steel, temperature=temperature)) == doubts
    assert codes(analyse(PLAIN, sample=steel, temperature=temperature, **SIZE)) == []
    stated = layers(finding(TOP, "diffusivity"), steel | SIZE)
    assert ("room_values" in codes(analyse(shot, temperature=temperature, **stated))) == bool(doubts)
