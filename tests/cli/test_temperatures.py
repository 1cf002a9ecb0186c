"""`batch` as a flash lab uses it: repeats at several temperatures."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.lab_curves import LabShot, Layer
from flashtherm.errors import InputError
from flashtherm.storage.reading import read_file
from flashtherm.storage.shots_table import read_shots
from support.command import flashtherm, json_of, refusal_of

TIME = np.linspace(-0.2, 1.5, 700)
TRUTH = {200: 4e-6, 600: 3e-6}
# The user does not know that the beam is narrow.
SHOT = LabShot((), biot=0.02, diameter=10e-3, beam=7e-3, spot=5e-3)
SIZE = ("--thickness", "2mm", "--diameter", "10mm")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng, rows = tmp_path_factory.mktemp("lab"), np.random.default_rng(0), []
    for celsius, diffusivity in TRUTH.items():
        for repeat, pulse in enumerate((0.002, 0.01, 0.02, 0.002)):
            clean = replace(SHOT, layers=(Layer(2e-3, diffusivity),), pulse=pulse).signal(TIME)
            signal = np.minimum(rng.normal(clean, 0.002), 0.7 if repeat == 3 else np.inf)
            np.savetxt(folder / f"{celsius}-{repeat}.csv", np.column_stack([TIME, signal]), delimiter=",")
            rows.append(f"{celsius}-{repeat}.csv,{celsius + repeat},rect:{pulse}s")
    (folder / "shots.csv").write_text("\n".join(["file,temperature (degC),pulse", *rows]))
    return folder


@pytest.mark.slow
def test_a_joint_fit_finds_the_uneven_heating_that_the_means_miss(folder, tmp_path):
    flags = ("batch", folder, *SIZE, "--shots", folder / "shots.csv", "--out", tmp_path / "t.csv")
    flags += ("--density", "3000kg/m^3", "--specific-heat", "1000J/(kg K)")
    done = flashtherm(*flags, "--report", tmp_path / "r.html")
    assert "Analysed 8 of 8" in done.stdout, done.stderr
    with (tmp_path / "t-by-temperature.csv").open(encoding="utf-8-sig") as file:
        means = list(csv.DictReader(file))
    groups = json_of(*flags, "--joint", "--plot", tmp_path / "t.png")["groups"]
    for mean, group, (celsius, truth) in zip(means, groups, TRUTH.items(), strict=True):
        assert group["temperature"] == pytest.approx(celsius + 274.15)
        assert (len(group["files"]), group["left_out"]) == (3, [f"{celsius}-3.csv"])
        assert abs(float(mean["diffusivity (m^2/s)"]) / truth - 1) > 0.05
        assert group["results"]["diffusivity"]["value"] == pytest.approx(truth, rel=0.02)
        assert group["results"]["conductivity"]["value"] == pytest.approx(3e6 * truth, rel=0.02)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ("E1461" in page, "data:image" in page) == (True, True)
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("told", [True, False])
def test_shots_that_are_no_repeats_say_so(folder, tmp_path, told):
    shots = tmp_path / "shots"
    shots.mkdir()
    for name in ("200-0.csv", "600-0.csv"):
        (shots / name).write_bytes((folder / name).read_bytes())
    flags = [
        "--pulse",
        "rect:2ms",
        "--out",
        tmp_path / "t.csv",
        *(["--temperature", "20degC"] if told else ["--joint"]),
    ]
    assert "warning [repeats_differ]" in flashtherm("batch", shots, *SIZE, *flags).stdout


def test_an_imported_run_takes_layers_later_and_no_wavelength_alone(folder, tmp_path):
    source = ("import", folder / "200-0.csv", "--thickness", "3mm")
    assert "--temperature" in refusal_of(*source, "--wavelength", "4um", "--out", tmp_path / "no.h5")
    assert flashtherm(*source, "--pulse", "rect:2ms", "--out", tmp_path / "run.h5").returncode == 0
    (tmp_path / "s.toml").write_text('diameter = "10 mm"\n[[layers]]\nmaterial = "pvc"\nthickness = "2 mm"')
    flags = ("--sample", tmp_path / "s.toml", "--beam", "7mm", "--spot", "5mm")
    assert json_of("analyze", tmp_path / "run.h5", *flags)["results"]["diffusivity"][
        "value"
    ] == pytest.approx(4e-6, rel=0.01)


@pytest.mark.parametrize(("hot", "doubted"), [(900, True), (1000, False)])
def test_one_specific_heat_does_not_serve_every_temperature(folder, tmp_path, hot, doubted):
    (shots := tmp_path / "shots").mkdir()
    for name in ("200-0.csv", "600-0.csv"):
        (shots / name).write_bytes((folder / name).read_bytes())
    table = f"file,temperature (degC),specific heat (J/(kg K))\n200-0.csv,200,900\n600-0.csv,600,{hot}"
    (tmp_path / "s.csv").write_text(table)
    flags = ("--shots", tmp_path / "s.csv", "--density", "3g/cm^3", "--out", tmp_path / "t.csv", "--joint")
    found = json_of("batch", shots, *SIZE, *flags, "--pulse", "rect:2ms", "--workers", "1")
    for each in found["shots"] + found["groups"]:
        assert "conductivity" in each["results"]
        assert ("same_values" in [notice["code"] for notice in each["warnings"]]) == doubted


@pytest.mark.parametrize(("biot", "lag", "holds"), [(0, 0, True), (0, 0.006, True), (0.5, 0, False)])
def test_the_rise_check_holds_for_parkers_slab_alone(tmp_path, biot, lag, holds):
    signal = LabShot((Layer(2e-3, 4e-6),), biot, pulse=1e-4, lag=lag).signal(TIME)
    np.savetxt(tmp_path / "curve.csv", np.column_stack([TIME, signal]), delimiter=",")
    flags = ("--thickness", "2mm", "--pulse", "rect:0.1ms", "--method", "all", *["--lag", "fit"] * (lag > 0))
    check = json_of("analyze", tmp_path / "curve.csv", *flags)["rise_check"]
    assert check["holds"] == holds
    assert (
        [each["value"] for each in check["values"].values()] == pytest.approx([4e-6] * 3, rel=0.003 + lag)
    ) == holds


def test_a_table_for_another_folder_is_refused(folder, tmp_path):
    (tmp_path / "shots.csv").write_text("file,temperature\nelse.csv,20degC\n")
    flags = ("--shots", tmp_path / "shots.csv", "--out", tmp_path / "t.csv")
    assert "check its column 'file'" in refusal_of("batch", folder, *SIZE, *flags)


def test_a_table_as_a_german_excel_saves_it(tmp_path):
    (tmp_path / "s.csv").write_text(
        "Wolfram, 2. Los\r\nFile;Temperature / °C;Note\r\nC:\\lab\\a.txt;20,5;gut\r\n;;\r\n", "cp1252"
    )
    assert read_shots(tmp_path / "s.csv", ["temperature"]) == {"a.txt": {"temperature": "20,5 °C"}}


def test_a_comment_is_told_from_a_files_name(tmp_path):
    (tmp_path / "s.csv").write_text("#lot 2\nfile,temperature\n# after, the, repair\n#2.csv,700K\n")
    assert read_shots(tmp_path / "s.csv", ["temperature"]) == {"#2.csv": {"temperature": "700K"}}


def test_keys_above_a_samples_layers_are_not_lost(folder, tmp_path):
    (tmp_path / "s.toml").write_text(
        'diameter = "1 cm"\n[[sample.layers]]\nmaterial = "pvc"\nthickness = "2 mm"'
    )
    refusal = refusal_of("analyze", folder / "200-0.csv", "--sample", tmp_path / "s.toml")
    assert "'diameter' stands in no table; move it under a line [sample]" in refusal


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,temperature\na,1K", "no column 'file'"),
        ("file,temprature\na,1K", "'temprature' is no flag.*temperature"),
        ("file,temperature\na,1K\na,2K", "line 3: a has a row already"),
        ("file,temperature\na,20,5degC", "line 2: a cell has no heading"),
        ("", "not a table of shots"),
    ],
)
def test_a_bad_table_says_where(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_shots(tmp_path / "s.csv", ["temperature"])


@pytest.mark.parametrize(
    ("name", "line", "kelvin"),
    [
        ("a.csv", "#Sample temperature/°C,-40\nt,y", 233.15),
        ("a.csv", "Temperature: 300 K", 300),
        ("a.csv", "Temperature: 300", None),
        ("a.dat", "474.232", 747.382),
        ("a.txt", "474.232", None),
    ],
)
def test_a_files_own_temperature(tmp_path, name, line, kelvin):
    rows = [f"{time:.4f},{time**2:.4f}" for time in TIME]
    (tmp_path / name).write_text("\n".join([line, *rows]), encoding="utf-8")
    assert read_file(tmp_path / name).temperature == pytest.approx(kelvin)
