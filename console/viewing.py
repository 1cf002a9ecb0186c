"""What the page can see of finished runs. It analyses them here, so that the daemon is never held up."""

import json
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flashtherm.client import Client
from flashtherm.config.units import ZERO_CELSIUS
from flashtherm.errors import InputError
from flashtherm.protocols.maps import Picture
from flashtherm.protocols.recordings import Measurement
from flashtherm.report import tables
from flashtherm.report.canvas import data_url
from flashtherm.report.figures import comparison_figure, curve_figure, excitation_figure, unfitted_figure
from flashtherm.report.in_plane_figure import in_plane_halves
from flashtherm.report.numbers import shown_unit
from flashtherm.report.page import report_page
from flashtherm.storage.formats.lazy import in_kelvin
from flashtherm.storage.run import close_file_of
from flashtherm.workflows.analyze import analyze_curve
from flashtherm.workflows.facts import settle
from flashtherm.workflows.files import load
from flashtherm.workflows.in_plane import analyze_in_plane
from flashtherm.workflows.shot import Findings, analyze_shot

Overrides = Mapping[str, str | bool]
_SETTINGS = {"method", "side", "thickness", "diffusivity", "pulse", "pixel_size", "region", "maps"}
_MOST_COMPARED = 8


class Viewing:
    def __init__(self, rig: Client, folder: Path) -> None:
        """`folder` takes the copies of a remote daemon's runs."""
        self._rig, self._folder = rig, folder
        self._copying = threading.Lock()
        self._analysed = lru_cache(maxsize=8)(self._analyse)

    def file_of(self, run: str) -> Path:
        info = self._rig.result(run)
        if not (info.is_final and info.file):
            raise InputError(
                f"run {info.id} has no finished recording{f': {info.cause}' if info.cause else ''}"
            )
        if self._rig.is_local and Path(info.file).is_file():
            return Path(info.file)
        copy = self._folder / Path(f"{info.id}.h5").name
        with self._copying:
            return copy if copy.exists() else self._rig.download(info, copy)

    def result(self, run: str, settings: Overrides) -> dict[str, object]:
        info, stack = self._rig.result(run), self._measured(run).stack
        assert stack
        assert stack.time is not None
        about: dict[str, object] = {"sample": info.sample, "state": info.state, "cause": info.cause}
        try:
            found = self._findings(run, settings)
        except InputError as error:
            return about | {"times": stack.time.tolist(), "refusal": str(error), "warnings": info.warnings}
        figures = in_plane_halves(found.decay) if found.decay else ()
        if mean := found.analysis:
            figures = excitation_figure(mean.heating), curve_figure(mean)
        pulse, curve = map(data_url, figures) if figures else (None, None)
        return about | {
            "times": (stack.time - found.time_zero.time).tolist(),
            "values": tables.results(found.outcome),
            "methods": tables.methods(found.outcome),
            "flaws": None if found.outcome.flaws is None else tables.flaws(found.outcome),
            "marks": [{"x": flaw.x, "y": flaw.y} for flaw in found.outcome.flaws or ()],
            "warnings": found.outcome.warnings,
            "maps": {name: each.title for name, each in found.maps.pictures().items()} if found.maps else {},
            "pulse": pulse,
            "curve": curve,
        }

    def region(self, run: str, settings: Overrides, region: str) -> dict[str, object]:
        """With the time zero of the whole picture, which one pixel could not find."""
        found = self._findings(run, settings)
        options = found.options.checked(found.options.model_dump() | {"region": region}, "the region")
        measurement = replace(self._measured(run), time_zero=found.time_zero)
        facts = settle(measurement, options)
        try:
            if found.decay:
                along = analyze_in_plane(measurement, options)
                _, spreading = in_plane_halves(along.decay)
                return {"curve": data_url(spreading), "warnings": along.outcome.warnings}
            mean = analyze_curve(facts)
        except InputError as error:
            curve, _ = facts.curve()
            return {"curve": data_url(unfitted_figure(curve, found.time_zero.time)), "refusal": str(error)}
        return {"curve": data_url(curve_figure(mean)), "warnings": mean.outcome.warnings}

    def compare(self, runs: list[str]) -> dict[str, object]:
        if not 2 <= len(runs) <= _MOST_COMPARED:
            raise InputError(f"choose from 2 to {_MOST_COMPARED} runs to compare")
        found = {run: self._findings(run, {}) for run in runs}
        curves = {run: each.analysis for run, each in found.items() if each.analysis}
        table = tables.comparison({run: each.outcome for run, each in found.items()})
        return {"table": table, "figure": data_url(comparison_figure(curves))}

    def picture(self, run: str, settings: Overrides, shown: int | str) -> Picture:
        """A frame by its number, or a map by its name, in the unit that people read."""
        stack = self._measured(run).stack
        assert stack
        if isinstance(shown, int):
            frame = in_kelvin(stack)[int(np.clip(shown, 0, stack.frames.shape[0] - 1))]
            return frame_picture(frame, is_kelvin=bool(stack.calibration))
        maps = self._findings(run, settings).maps
        if maps is None or shown not in maps.pictures():
            raise InputError(f"this analysis has no map {shown!r}; analyse again with maps")
        image, title, unit = maps.pictures()[shown]
        scale, unit = shown_unit(unit, 1.0)
        return Picture(image / scale, title, unit)

    def report(self, runs: list[str], settings: Overrides) -> str:
        return report_page([self.file_of(run) for run in runs], _allowed(settings))

    def _findings(self, run: str, settings: Overrides) -> Findings:
        return self._analysed(run, json.dumps(_allowed(settings), sort_keys=True))

    def _analyse(self, run: str, settings: str) -> Findings:
        measurement, options = load(self.file_of(run), json.loads(settings), may_name_files=False)
        try:
            return analyze_shot(measurement, options)
        finally:
            close_file_of(measurement)

    def _measured(self, run: str) -> Measurement:
        """Never kept, as on Windows nobody can add to, move or delete a file that is open here."""
        return load(self.file_of(run), {})[0]


def frame_picture(frame: NDArray[np.floating], *, is_kelvin: bool) -> Picture:
    """Live or recorded, in the unit that people read."""
    return Picture(frame - ZERO_CELSIUS, "", "°C") if is_kelvin else Picture(frame, "", "counts")


def _allowed(settings: Overrides) -> dict[str, object]:
    return {key: value for key, value in settings.items() if key in _SETTINGS and value not in ("", False)}
