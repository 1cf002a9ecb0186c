"""Turns another program's file, with what is known of its sample, into an ordinary run."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from flashtherm.errors import InputError
from flashtherm.protocols.options import SAMPLE_KEYS
from flashtherm.protocols.recipe import Recipe, Shot
from flashtherm.storage.importing import write_run
from flashtherm.storage.reading import ReadOptions
from flashtherm.workflows.files import load
from flashtherm.workflows.specimen import check_optics, described_sample

_FEWEST_FRAMES = 11


def import_file(
    source: Path,
    out: Path,
    overrides: Mapping[str, object],
    sample: Mapping[str, object],
    reading: ReadOptions | None = None,
) -> None:
    """`overrides` become the run's `[analysis]`. What they say of the sample goes to its `[sample]`."""
    measurement, options = load(source, overrides, reading)
    if measurement.recipe:
        raise InputError(f"{source} is a run already; use it as it is")
    if measurement.mask is not None:
        raise InputError("a run cannot keep a mask; give it to `analyze` instead")
    stated = described_sample(measurement, options)[0].model_dump(exclude_defaults=True)
    known = {"name": source.stem[:200] if source.stem.isprintable() else "sample"}
    if (thickness := options.thickness or measurement.thickness) and "layers" not in stated:
        known["thickness"] = f"{thickness} m"
    record = measurement.trace or measurement.stack
    assert record
    time = np.zeros(1) if record.time is None else record.time
    rate = 1 / float(np.median(np.diff(time))) if len(time) > 1 else 1.0
    # The true times are stored with the frames. A recipe only has to be a valid one.
    frames = min(max(len(time), _FEWEST_FRAMES), 1_000_000)
    capture = {"side": options.side or "rear", "frame_rate": f"{rate} Hz", "duration": f"{frames / rate} s"}
    recipe = Recipe.checked(
        {
            "sample": known | stated | dict(sample),
            "excitation": {"setting": "unknown"},
            "capture": capture,
            "analysis": options.model_copy(update=dict.fromkeys(("sample", *SAMPLE_KEYS))),
        },
        "the sample",
    )
    check_optics(recipe.sample, options)
    write_run(out, measurement, Shot.of(recipe), source)
