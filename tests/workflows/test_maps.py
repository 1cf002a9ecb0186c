"""Maps, regions, pictures and flaws, on stacks from the virtual bench's solvers."""

from functools import cache

import h5py
import numpy as np
import pytest
import tifffile

from benchmarks import flaws, stacks
from benchmarks.curves import Pulse, simulate
from flashtherm.analysis.stacks.regions import region_mask
from flashtherm.errors import InputError
from flashtherm.protocols.maps import Quality
from flashtherm.protocols.options import AnalysisOptions
from flashtherm.protocols.recordings import Measurement, Stack
from flashtherm.simulators.flawed_specimen import Defect, FlawedSpecimen
from flashtherm.simulators.specimen import Plate
from flashtherm.workflows.shot import analyze_shot, inspection_pictures
from support.command import flashtherm, json_of, refusal_of

SHAPE, TIME, FLASH_TIME = (40, 60), np.arange(400) / 250, 0.1513
PULSES = {"F7": Pulse.flash("F7"), "rect:0.3s": Pulse.rectangle(0.3)}


@cache
def clean(side="rear", pulse="F7"):
    curves, levels, truth = stacks.graded(SHAPE, TIME - FLASH_TIME, PULSES[pulse], side)
    return curves[:, levels], truth


def frames(side="rear", pulse="F7", **noise):
    return stacks.counts(clean(side, pulse)[0], np.random.default_rng(0), **noise)


def analyse(stack, time=TIME, **options):
    table = {"thickness": "2 mm", "pulse": "F7", "maps": True} | options
    return analyze_shot(Measurement(stack=Stack(stack, time)), AnalysisOptions(**table))


def coverage(maps, truth):
    return np.mean(np.abs(maps.values - truth) < 1.96 * maps.errors)


@pytest.mark.parametrize("memory", [0, 0.7])
@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("side", ["rear", "front"])
def test_every_pixel_is_right_within_its_error_bar(side, pulse, memory):
    maps, truth = analyse(frames(side, pulse, memory=memory), side=side, pulse=pulse).maps, clean()[1]
    error = maps.values / truth - 1
    assert (maps.quality == Quality.GOOD).all()
    assert abs(error.mean()) < 0.005
    assert 0.90 < coverage(maps, truth) < 0.99
    gain = stacks.gains(SHAPE, np.random.default_rng(1))
    assert abs(np.corrcoef(error.ravel(), gain.ravel())[0, 1]) < 0.1, "the lighting prints through"
    assert np.median(maps.amplitude / gain) == pytest.approx(1000, rel=0.01)
    assert np.median(maps.biot) == pytest.approx(0.1, abs=0.01)
    assert np.median(maps.residual) == pytest.approx(10, rel=0.05)


def test_a_quiet_camera_keeps_honest_error_bars():
    maps = analyse(
        frames(noise=0.0005), flash_time=f"{FLASH_TIME} s", pulse="shape:1.104/618.45/4767/0.21ms"
    ).maps
    assert 0.90 < coverage(maps, clean()[1]) < 0.99


@pytest.mark.parametrize(
    ("side", "method"), [("rear", "parker"), ("rear", "inflection"), ("front", "inflection")]
)
def test_the_other_methods(side, method):
    time = TIME - FLASH_TIME
    curves = np.transpose(
        [simulate(time, each, 4e-6, 0, Pulse.rectangle(1e-4), side) for each in (1.6e-3, 2e-3)]
    )
    stack = stacks.counts(curves[:, np.indices(SHAPE)[1] // 30], np.random.default_rng(0))
    options = {"thickness": None, "diffusivity": "4 mm^2/s", "pulse": "rect:0.1ms"}
    maps = analyse(stack, side=side, method=method, **options).maps
    truth = np.repeat([1.6e-3, 2e-3], 30)
    assert np.median(maps.values, axis=0) == pytest.approx(truth, rel=0.015)
    assert coverage(maps, truth) > 0.88


def test_a_pixel_that_cannot_be_measured_is_nan_with_its_reason():
    stack, rng = frames(), np.random.default_rng(2)
    stack[:, 0, 0], stack[200:, 0, 1] = 3000, 65535
    stack[:, 0, 2] = rng.normal(3000, 10, len(TIME))
    stack[:, 0, 3] = rng.normal(3000 + 5e4 * simulate(TIME - FLASH_TIME, 7e-3, 4e-6, 0, PULSES["F7"]), 10)
    maps = analyse(stack).maps
    reasons = [Quality.DEAD, Quality.SATURATED, Quality.NO_SIGNAL, Quality.OUT_OF_RANGE, Quality.GOOD]
    assert maps.quality[0, :5].tolist() == reasons
    assert np.isnan(maps.values).sum() == np.isnan(maps.errors).sum() == 4


@pytest.mark.parametrize("defect", ["gaps", "missing frames", "scattered NaN", "leak", "inverted"])
def test_defects_of_a_stack(defect):
    stack, time, rng = frames().astype(np.float32), TIME, np.random.default_rng(3)
    if defect == "gaps":
        kept = np.sin(np.arange(len(TIME)) / 3) < 0.5
        stack, time = stack[kept], TIME[kept]
    elif defect == "missing frames":
        stack[[5, 70, 71, 300]] = np.nan
    elif defect == "scattered NaN":
        stack[rng.random(stack.shape) < 0.002] = np.nan
    elif defect == "leak":
        stack[38] += 5000
    else:
        stack = 9000 - stack
    maps = analyse(stack, time).maps
    assert (maps.quality == Quality.GOOD).all()
    assert 0.90 < coverage(maps, clean()[1]) < 0.99


@pytest.mark.parametrize(
    ("stack", "options", "message"),
    [
        (lambda: np.random.default_rng(0).normal(3000, 10, (400, *SHAPE)), {}, "flat"),
        (frames, {"time": None}, "--fps"),
        (frames, {"region": "rect:50,0,20,10"}, "outside the image"),
        (frames, {"region": "circle:500,500,3"}, "outside the image"),
        (frames, {"method": "cowan"}, "no map by"),
    ],
)
def test_bad_input(stack, options, message):
    with pytest.raises(InputError, match=message):
        analyse(stack(), **options)


def test_the_sample_is_found_and_a_region_gives_its_own_curve():
    inside = np.hypot(*(np.indices(SHAPE) - np.array([20, 25])[:, None, None])) < 12
    stack = stacks.counts(clean()[0] * inside, np.random.default_rng(0))
    found = region_mask("auto", stack)
    assert 0.75 * inside.sum() < (found & inside).sum() == found.sum()
    assert region_mask("auto", frames()).all()
    assert np.mean((analyse(stack).maps.quality == Quality.GOOD) == inside) > 0.999
    patch = analyse(frames(), region="rect:14,0,3,2", maps=False).outcome.results["diffusivity"]
    assert patch.value == pytest.approx(clean()[1][:2, 14:17].mean(), rel=0.01)


def test_the_pictures_of_a_half_space():
    time = TIME - FLASH_TIME
    rise = np.where(time > 0, np.abs(time) ** -0.5, 0)[:, None, None] * np.ones(SHAPE)
    stack = Stack(stacks.counts(rise, np.random.default_rng(0), 0.002), TIME)
    made, _ = inspection_pictures(
        Measurement(stack=stack), AnalysisOptions(flash_time=f"{FLASH_TIME} s"), 0.25
    )
    assert made["tsr"].image == pytest.approx(2000 * stacks.gains(SHAPE, np.random.default_rng(1)), rel=0.005)
    assert (np.median(made["tsr_first"].image), np.median(made["tsr_second"].image)) == pytest.approx(
        (-0.5, 0), abs=0.005
    )
    spectrum = np.fft.rfft(rise[time > 0, 0, 0])[1] * np.exp(-2j * np.pi * time[time > 0][0] / 1.448)
    assert made["phase_1"].image == pytest.approx(np.angle(spectrum), abs=0.08)
    assert made["component_1"].image == pytest.approx(1, abs=0.001)


def test_the_flawed_specimen_keeps_its_energy_and_agrees_with_the_slab():
    plate, step = Plate(2e-3, 4e-6, 1e6), Defect(kind="step", depth="1 mm", x="0 mm")
    specimen = FlawedSpecimen(plate, [step], np.ones((2, 80)), 0.25e-3)
    specimen.advance(1e-4, 2e7)
    specimen.advance(0.1, 0.0)
    thick, thin = (
        simulate(np.array([0.1001]), each, 4e-6, 0, Pulse.rectangle(1e-4), "front")[0]
        for each in (2e-3, 1e-3)
    )
    assert specimen.rise("front")[0, [0, -1]] == pytest.approx([thick, 2 * thin], rel=0.005)
    small = FlawedSpecimen(plate, [step], np.ones((2, 8)), 0.25e-3)
    small.advance(1e-4, 2e7)
    small.advance(5.0, 0.0)
    assert small.rise("rear") == pytest.approx(4 / 3, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "aspect", "raw"), [("hole", 0.75, -0.152), ("notch", 0.75, -0.088), ("hole", 2.5, -0.007)]
)
def test_a_flaws_depth_is_corrected_for_sideways_flow(kind, aspect, raw):
    [flaw] = flaws.flash(kind, aspect, refinement=1).flaws
    assert flaw.depth.value == pytest.approx(flaws.DEPTH, rel=0.04)
    assert flaw.raw_depth.value / flaws.DEPTH - 1 == pytest.approx(raw, abs=0.02)
    assert flaw.width.value == pytest.approx(2 * aspect * flaws.DEPTH, rel=0.1)
    assert (flaw.x, flaw.shape) == (pytest.approx(23.5, abs=0.3), "long" if kind == "notch" else "round")


def test_datcus_hole_under_a_square_pulse():
    [flaw] = flaws.datcu(10e-3, 3.25e-3, refinement=1).flaws
    assert flaw.depth.value == pytest.approx(3.25e-3, rel=0.04)


def test_a_step():
    step, time = Defect(kind="step", depth="1.5 mm", x="4 mm"), (np.arange(-20, 200) + 0.6) / 100
    [flaw] = flaws.measure(Plate(3e-3, 4e-6, 3.6e6), step, (20, 60), 0.4e-3, time, 1e-3, refinement=1).flaws
    assert (flaw.depth.value, flaw.width.value) == pytest.approx((1.5e-3, 8e-3), rel=0.04)


@pytest.mark.parametrize("thickness", [2e-3, 20e-3])
@pytest.mark.parametrize("noise", [0.002, 0.05])
def test_a_sound_plate_gives_an_empty_list(thickness, noise):
    rise = simulate(TIME - FLASH_TIME, thickness, 4e-6, 0.05, PULSES["F7"], "front") * 2e-3 / thickness
    stack = stacks.counts(rise[:, None, None] * np.ones(SHAPE), np.random.default_rng(0), noise)
    options = {"thickness": None, "diffusivity": "4 mm^2/s", "pixel_size": "0.4 mm", "maps": False}
    assert analyse(stack, side="front", **options).outcome.flaws == []


@pytest.mark.slow
def test_the_commands_write_maps_and_pictures(tmp_path):
    np.save(stack := tmp_path / "stack.npy", frames())
    np.save(tmp_path / "mask.npy", np.indices(SHAPE)[0] < 10)
    flags = (stack, "--fps", 250, "--thickness", "2mm", "--pulse", "F7")
    json_of("analyze", *flags, "--maps", tmp_path / "maps.h5")
    with h5py.File(tmp_path / "maps.h5") as file:
        assert file["diffusivity"][()] == pytest.approx(clean()[1], rel=0.03)
        assert file["diffusivity_errors"].attrs["units"] == "m^2/s"
    assert "never overwritten" in refusal_of("analyze", *flags, "--maps", stack)
    found = json_of(
        "maps", *flags, "--out", tmp_path, "--region", f"mask:{tmp_path}/mask.npy", "--line", "0,5,59,5"
    )
    assert found["statistics"]["diffusivity"]["mean"] == pytest.approx(clean()[1][:10].mean(), rel=0.003)
    assert found["profile"]["values"] == pytest.approx(tifffile.imread(tmp_path / "diffusivity.tif")[5])
    assert flashtherm("pictures", stack, "--fps", 250, "--side", "rear", "--out", tmp_path).returncode == 0
    assert {"tsr_second.png", "phase_1.png", "component_2.png", "quality.png"} < {
        each.name for each in tmp_path.iterdir()
    }


@pytest.mark.slow
def test_the_demo_maps_a_plate_and_the_run_keeps_it(tmp_path):
    found = json_of("demo", "--plate", "holes", "--out", tmp_path)
    for flaw, true in zip(found["flaws"], found["true_flaws"], strict=True):
        assert flaw["depth"]["value"] == pytest.approx(true["depth"]["value"], rel=0.04)
        assert (flaw["x"], flaw["y"]) == pytest.approx((true["x"], true["y"]), abs=0.5)
    with h5py.File(found["file"]) as file:
        thickness = file["entry/analysis_1/maps/thickness"][()]
    # The holes and the heat that flows around them take up nearly half of this small plate.
    rows, columns = np.indices(thickness.shape)
    is_sound = np.all(
        [
            np.hypot(columns - hole["x"], rows - hole["y"]) * 0.4e-3 > hole["width"]["value"]
            for hole in found["true_flaws"]
        ],
        axis=0,
    )
    assert np.median(thickness[is_sound]) == pytest.approx(3e-3, rel=0.03)
