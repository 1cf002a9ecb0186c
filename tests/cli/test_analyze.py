import json

import numpy as np
import pytest
from typer.testing import CliRunner

from flashtherm.cli.main import app
from flashtherm.errors import InputError
from support.command import json_of, refusal_of
from support.finite_volume import flash, solve
from support.shared import DATA, needs_real_data

TIME = np.arange(300) / 2000


def analyze(*arguments):
    """The command in this process, which saves a second of imports each time."""
    done = CliRunner().invoke(app, ["analyze", *map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """2 mm at 80 mm²/s under F9, fired at 20 ms: as a curve, as a stack, and the pulse."""
    folder = tmp_path_factory.mktemp("shot")
    rise = solve(TIME - 0.02, 0.05, 0.05, flash(), 0.06)
    np.savetxt(folder / "curve.csv", np.column_stack([TIME, rise]), delimiter=",")
    noise = np.random.default_rng(0).normal(0, 2, (len(TIME), 4, 4))
    np.save(folder / "stack.npy", (3000 + 500 * rise[:, None, None] + noise).astype(np.uint16))
    time = np.linspace(-0.005, 0.05, 3000)
    np.savetxt(folder / "pulse.csv", np.column_stack([time, (time > 0) * flash()(time)]), delimiter=",")
    return folder


def test_a_curve_with_its_pulse_and_a_figure(folder, tmp_path):
    flags = ["--thickness", "2mm", "--flash-time", "20ms", "--plot", tmp_path / "fit.png"]
    answer = json_of("analyze", folder / "curve.csv", "--pulse", folder / "pulse.csv", *flags)
    assert answer["results"]["diffusivity"]["value"] == pytest.approx(80e-6, rel=0.01)
    assert answer["results"]["b"]["value"] == pytest.approx(212.64, rel=0.01)
    assert codes(answer) == ["linearity_assumed"]
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_stack_has_its_flash_found(folder):
    answer = analyze(folder / "stack.npy", "--diffusivity", "80mm^2/s", "--fps", 2000, "--pulse", "f9")
    assert answer["results"]["thickness"]["value"] == pytest.approx(2e-3, rel=0.01)
    assert answer["time_zero"]["time"] == pytest.approx(0.02, abs=2e-4)
    assert codes(answer) == ["linearity_assumed", "flux_unknown"]


def test_a_missing_pulse_is_said_and_shows(folder):
    answer = analyze(folder / "curve.csv", "--thickness", "2mm", "--flash-time", "20ms")
    assert codes(answer) == ["pulse_assumed", "linearity_assumed", "misfit", "model"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "neither thickness nor diffusivity"),
        ("--thickness 2", "no unit"),
        ("--thickness -2mm", "greater than 0"),
        ("--thickness 2mm --diffusivity 4mm^2/s", "only one"),
        ("--thickness 2mm --method best", "'fit', 'inflection'"),
        ("--thickness 2mm --method parker --side front", "rear face"),
        ("--thickness 2mm --pulse F10", "F4 to F9"),
        ("--thickness 2mm --pulse rect:3", "no unit"),
        ("--thickness 2mm --flash-time 9s", "flash time"),
        ("--thickness 2mm --flash-time 20ms --plot fit.doc", ".png"),
        ("--thickness 2mm --flash-time 20ms --save", "run files only"),
    ],
)
def test_bad_flags(folder, flags, cause):
    with pytest.raises(InputError, match=cause):
        analyze(folder / "curve.csv", *flags.split())


def test_a_flat_curve_is_refused_in_a_line(tmp_path):
    np.savetxt(tmp_path / "flat.txt", np.column_stack([TIME, np.ones(len(TIME))]))
    assert "flat" in refusal_of("analyze", tmp_path / "flat.txt", "--thickness", "2mm")


@needs_real_data
@pytest.mark.parametrize("shot", [4741, 4742, 4743, 7801, 7802, 7803])
def test_pyroceram(shot):
    answer = analyze(DATA / "pyroceram" / f"{shot}.dat", "--thickness", "2.492mm", "--pulse", "rect:1.5ms")
    tabulated = 1.086e-6 if shot < 5000 else 0.945e-6
    assert answer["results"]["diffusivity"]["value"] == pytest.approx(tabulated, rel=0.03)
    assert "clipped" not in codes(answer)


@needs_real_data
@pytest.mark.parametrize(
    ("shot", "clipped"), [(209, True), (202, True), (269, True), (200, False), (228, False), (256, False)]
)
def test_clipped_tungsten_warns(shot, clipped):
    flags = ["--thickness", "2.034mm", "--pulse", "rect:1.8ms" if shot == 228 else "rect:5ms"]
    answer = analyze(DATA / "tungsten" / f"shot-{shot}.txt", *flags, "--time-unit", "ms")
    assert ("clipped" in codes(answer)) == clipped
