"""Plans, tried on the virtual bench through the daemon."""

import numpy as np
import pytest

from benchmarks.curves import Pulse, simulate
from flashtherm.analysis.dose import heat_input
from flashtherm.config.rig import EXAMPLES, Rig
from flashtherm.errors import InputError
from flashtherm.protocols.recipe import Recipe, Sample
from flashtherm.storage.run import open_run
from flashtherm.workflows.planning.heat_input import HeatingWishes, plan_heating
from flashtherm.workflows.planning.shot import plan_shot
from support.command import flashtherm, json_of, refusal_of
from support.daemon import Daemon, heating, recipe, toml_of

RIG = Rig.load(EXAMPLES / "simulated-rig.toml")
EPOXY = Sample(material="epoxy", thickness="3 mm", absorptivity=0.95)


def heating_plan(sample=EPOXY, **wishes):
    return plan_heating(sample, RIG, RIG.lamps(), HeatingWishes(**{"allowed_rise": "20 K"} | wishes))


def front_of(waveform, biot, time):
    pulse = Pulse(np.unique(waveform.time), waveform.power[::2])
    return waveform.area * simulate(time, 1.0, 1.0, biot, pulse, "front")


@pytest.mark.slow
def test_a_planned_shot_is_written_run_and_as_predicted(tmp_path):
    flags = ("--material", "stainless-304", "--thickness", "1mm", "--allowed-rise", "20K", "--side", "front")
    plan = json_of("plan", "--simulate", *flags, "--out", tmp_path / "r.toml", "--plot", tmp_path / "p.png")
    with Daemon(tmp_path) as daemon:
        found = daemon.client.run(tmp_path / "r.toml").results["diffusivity"]
    expected = plan["results"]["diffusivity"]
    assert found.value == pytest.approx(expected["value"], rel=0.01)
    assert 1 / 3 < found.uncertainty / expected["uncertainty"] < 3
    assert plan["interlock"]["peak_temperature"] <= plan["interlock"]["limit"]


@pytest.mark.parametrize(
    ("material", "thickness", "rise", "message"),
    [
        ("copper", "0.1 mm", 20, "too fast for a camera"),
        ("stainless-304", "1 mm", 0.05, "gentlest heating"),
        ("copper", None, 20, "thickness"),
    ],
)
def test_what_the_rig_cannot_measure_is_explained(material, thickness, rise, message):
    with pytest.raises(InputError, match=message):
        plan_shot(Sample(material=material, thickness=thickness), RIG, RIG.lamps(), rise)


@pytest.mark.parametrize("biot", [0, 0.3])
def test_steps_and_profiles_reach_the_limit_on_the_independent_solver(biot):
    time = np.linspace(0, 1.2, 2401)
    assert front_of(heat_input.step(0.3, biot), biot, time).max() == pytest.approx(1, abs=0.002)
    profile = heat_input.holding_steps(16, 1.0, 3.0, biot)
    held = front_of(profile, biot, time)[(time > profile.time[1]) & (time < 1)]
    assert 0.97 < held.min() < held.max() < 1.002
    edges = np.geomspace(1e-7, 1, 400)
    curve = Pulse(edges, heat_input.holding_flux(np.sqrt(edges[1:] * edges[:-1]), biot))
    on_curve = curve.power @ np.diff(edges) * simulate(time[100:2000], 1.0, 1.0, biot, curve, "front")
    assert on_curve == pytest.approx(1, abs=0.01)


def test_a_modulated_cycle_swings_as_if_there_were_no_losses():
    lossless, lossy = (heat_input.modulated_steps(1.0, 3, 100, biot) for biot in (0, 0.3))
    ends = np.unique(lossless.time)
    assert front_of(lossy, 0.3, ends) == pytest.approx(front_of(lossless, 0, ends), abs=0.002)
    assert set(lossless.power.round(9)) == {0, lossless.power[0].round(9)}
    assert heating_plan(kind="modulated", period="30 s").recipe.excitation.kind == "profile"


def test_losses_lengthen_a_step():
    def seconds(**losses):
        return heating_plan(kind="step", flux="1400 W/m^2", **losses).recipe.excitation.duration

    still, air = "0 W/(m^2 K)", "10 W/(m^2 K)"
    assert (
        seconds(convection=still, radiation=False)
        < seconds(convection=air, radiation=False)
        < seconds(convection=air)
    )


@pytest.mark.parametrize(
    ("sample", "wishes", "message"),
    [
        (Sample(material="copper", thickness="20 mm"), {}, "raises the surface by only"),
        (EPOXY, {"kind": "step", "duration": "1 s"}, "heat for at least"),
        (EPOXY, {"kind": "step", "flux": "100 W/m^2"}, "give a higher flux"),
        (EPOXY, {"flaw_depth": "4 mm"}, "inside the sample"),
        (EPOXY.model_copy(update={"max_temperature": 320.0}), {}, "would refuse"),
    ],
)
def test_a_limit_that_the_lamp_cannot_reach_is_explained(sample, wishes, message):
    with pytest.raises(InputError, match=message):
        heating_plan(sample, **wishes)


@pytest.mark.slow
def test_a_planned_profile_holds_the_limit_and_beats_the_best_step(tmp_path):
    """Sound material is filmed from the front, and the flaw of Tossell's specimen from the rear."""
    flags = ("--material", "epoxy", "--thickness", "3mm", "--absorptivity", 0.95, "--allowed-rise", "20K")
    for kind in ("step", "profile"):
        done = flashtherm(
            "plan-heating", "--simulate", *flags, "--kind", kind, "--out", tmp_path / f"{kind}.toml"
        )
        assert done.returncode == 0, done.stderr
    disc = {"kind": "delamination", "depth": "1.5 mm", "width": "7 mm"}
    bench = {"pixel_size": "0.5 mm", "flaws": [disc]}
    with Daemon(tmp_path, speed=20, devices={"camera": {"unevenness": 0}}, bench=bench) as daemon:

        def film(kind, side):
            tables = Recipe.load(tmp_path / f"{kind}.toml").model_dump(mode="json")
            tables["capture"] |= {"side": side, "frame_rate": "2 Hz"}
            with open_run(daemon.client.wait(daemon.client.submit(tables)).file) as run:
                stack, lamp = run.measurement().stack, run.measurement().heating
                rise = stack.calibration.kelvin(stack.frames[:]) - 293.15
            is_held = (stack.time > lamp.time[1]) & (stack.time < lamp.time[-1])
            return rise[:, :8, :8].mean(axis=(1, 2)), rise[:, 31:33, 39:41].mean(axis=(1, 2)), is_held

        sound, _, is_held = film("profile", "front")
        contrasts = {kind: np.subtract(*film(kind, "rear")[:2]).max() for kind in ("step", "profile")}
    assert sound[is_held] == pytest.approx(20, rel=0.03)
    assert contrasts["profile"] > 1.05 * contrasts["step"]
    assert contrasts["profile"] == pytest.approx(heating_plan().courses["profile"].peak_contrast, rel=0.06)


@pytest.mark.slow
def test_a_calibration_stands_in_for_the_scope_and_gives_specific_heat(tmp_path):
    black = {"absorptivity": 0.95}
    nickel = black | {"material": "zirconium", "thickness": "1.5 mm"}
    lamps = str(tmp_path / "lamps.toml")
    with Daemon(tmp_path, speed=2, calibration=lamps) as daemon:
        shots = [daemon.client.run(recipe(sample=black, excitation={"setting": "F9"})).file for _ in range(2)]
        pvc = black | {"material": "pvc", "thickness": "0.4 mm"}
        shots.append(daemon.client.run(heating(2, sample=pvc)).file)
        bare = daemon.client.run(recipe()).file
    assert "absorptivity" in refusal_of("calibrate", bare, "--config", daemon.rig_file)
    stored = json_of("calibrate", *shots, "--config", daemon.rig_file)
    calibration = Rig.load(daemon.rig_file).lamps()
    assert (stored["file"], calibration.flashes["F9"].fluence) == (lamps, pytest.approx(25e3, rel=0.01))
    assert calibration.flux_at(0.5) == pytest.approx(1500, rel=0.03)

    with Daemon(tmp_path, speed=2, calibration=lamps, devices={"scope": None}) as daemon:
        run = daemon.client.run(recipe(sample=nickel, excitation={"setting": "F9"}))
    true = Sample(**nickel).resolve()
    against_reference = json_of("analyze", run.file, "--reference", shots[0])["results"]
    assert run.warnings == []
    assert run.results["diffusivity"].value == pytest.approx(true.known_diffusivity, rel=0.01)
    for name in ("specific_heat", "conductivity"):
        assert run.results[name].value == pytest.approx(getattr(true, name), rel=0.015)
        assert against_reference[name]["value"] == pytest.approx(getattr(true, name), rel=0.015)
    assert "same settings" in refusal_of("analyze", run.file, "--reference", bare)


@pytest.mark.slow
def test_a_repeated_recipe_gives_a_mean_by_every_method(tmp_path):
    (tmp_path / "r.toml").write_text(toml_of(recipe(series={"repeat": 3}, analysis={"method": "all"})))
    with Daemon(tmp_path, speed=2) as daemon:
        found = json_of("run", tmp_path / "r.toml", "--connect", daemon.endpoint)
    mean = found["means"][0]["results"]["diffusivity"]
    assert (mean["count"], mean["value"]) == (3, pytest.approx(3.954e-6, rel=0.01))
    assert mean["interval"][0] < mean["value"] < mean["interval"][1]
    assert "clark-taylor" in found["runs"][0]["methods"]


def test_the_allowed_rise_counts_from_a_warm_samples_temperature():
    warm = Sample(material="stainless-304", thickness="1 mm", temperature="50 degC")
    assert plan_shot(warm, RIG, RIG.lamps(), 20).interlock.limit == pytest.approx(343.15)
