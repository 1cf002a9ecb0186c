"""What a film with no light says of the camera, its link and its clock."""

from typing import Literal

import numpy as np

from flashtherm.protocols.recordings import Floats
from flashtherm.protocols.results import Message
from flashtherm.storage import layout
from flashtherm.storage.run import Run

_NOISE_PAIRS = 32
# A time scale that is off by this much puts a diffusivity off by as much.
_TIME_TOLERANCE = 0.01
# How much later a frame may reach a busy computer at one end of a film than at the other.
_ARRIVAL_SCATTER = 0.05


class DarkFilm(Message):
    frames: int
    lost_frames: int
    width: int
    height: int
    frame_rate: float
    """By the frames' own times."""
    jitter: float
    """Of the step between frames, in seconds."""
    has_clock: bool
    clock_ratio: float | None
    """The frames' seconds in one of the computer's."""
    unit: Literal["K", "counts"]
    scene: float
    """The median pixel."""
    noise: float
    """Of one pixel, from frame to frame."""
    megabytes: float
    problems: list[str]


def dark_film_of(run: Run, arrivals: Floats) -> DarkFilm:
    """`arrivals` has rows of a frame's time and the computer's as it came. It may have none."""
    form, wanted = run.header.frame_format, run.header.shot.recipe.capture.frame_rate
    ids, steps = np.diff(run.file[layout.FRAME_ID][()]), np.diff(run.times)
    period = float(np.median(steps / ids))
    # Some producers number only the frames that reach them, so a gap may show in the times alone.
    periods = np.maximum(ids, np.rint(steps / period)) if period > 0 else ids
    rate = float(periods.sum() / steps.sum()) if steps.sum() > 0 else 0.0
    lost, ratio, problems = int(np.sum(periods - 1)), None, []
    if lost:
        problems.append(
            f"{lost} of {lost + len(run.times)} frames never arrived; "
            "lower the frame rate or the window, or check the camera's link and the disk"
        )
    if abs(rate / wanted - 1) > _TIME_TOLERANCE:
        problems.append(
            f"the frames came at {rate:.4g} Hz by their own times, not {wanted:g} Hz; "
            "check what paces the camera, or change capture.frame_rate"
        )
    if clocks := _compare_clocks(arrivals):
        span, lag = clocks
        ratio = span / (span + lag)
        if abs(lag) > _TIME_TOLERANCE * span + _ARRIVAL_SCATTER:
            problems.append(
                f"{span:.3g} s of frames took {span + lag:.3g} s to arrive; the camera's clock or its "
                "trigger's rate is wrong, or this computer or its disk cannot keep up"
            )
    scene, noise = _scene_and_noise(run)
    return DarkFilm(
        frames=len(run.times),
        lost_frames=lost,
        width=form.width,
        height=form.height,
        frame_rate=rate,
        jitter=float(np.std(steps / periods)),
        has_clock=bool(np.isfinite(run.file[layout.TIMESTAMP][0])),
        clock_ratio=ratio,
        unit="K" if form.calibration else "counts",
        scene=scene,
        noise=noise,
        megabytes=run.path.stat().st_size / 1e6,
        problems=problems,
    )


def _compare_clocks(arrivals: Floats) -> tuple[float, float] | None:
    """The frames' time between an early and a late one, and how much longer the computer found it.

    In the first and the last third of the film, the frame that came soonest ties the two clocks best.
    """
    if len(arrivals) < 3:
        return None
    early, _, late = np.array_split(arrivals, 3)
    first, last = (part[np.argmin(part[:, 1] - part[:, 0])] for part in (early, late))
    span, took = last - first
    return (float(span), float(took - span)) if span > 0 and took > 0 else None


def _scene_and_noise(run: Run) -> tuple[float, float]:
    """From neighbouring frames, so that a drifting room does not count as noise."""
    frames = run.frames if run.header.frame_format.calibration else run.counts
    starts = np.unique(np.linspace(0, len(run.times) - 2, _NOISE_PAIRS).astype(int)).tolist()
    squares = sum(np.diff(np.asarray(frames[start : start + 2], float), axis=0)[0] ** 2 for start in starts)
    scene, variances = np.asarray(frames[0], float), np.asarray(squares) / (2 * len(starts))
    if not (is_known := np.isfinite(scene + variances)).any():
        return np.nan, np.nan
    return float(np.median(scene[is_known])), float(np.sqrt(np.median(variances[is_known])))
