"""Writes a run file: its header, the frames as they come, and its ending."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import DTypeLike

from flashtherm.config.held_files import rename, tidy_away
from flashtherm.errors import FlashthermError
from flashtherm.protocols.recordings import Frame, ScopeRecord, TimeZero, Trace
from flashtherm.storage import layout
from flashtherm.storage.layout import Ending, Header, add_field, add_group, add_plot, write_note
from flashtherm.storage.transaction import Transaction, edit

_COLUMNS = (
    (layout.TIME, "f8", "s"),
    (layout.TIMESTAMP, "f8", "s"),
    (layout.FRAME_ID, "i8", "1"),
    (layout.FRAME_CHECKSUM, "u8", "1"),
)
_ROOM_STEP = 256


def create_run(path: Path, header: Header, dtype: DTypeLike = "<u2") -> None:
    """A run file with no frames yet. It appears whole, and never replaces another."""
    if path.exists():
        raise FlashthermError(f"{path} exists already and is never overwritten; move it away")
    draft = path.with_name(path.name + ".draft")
    try:
        with h5py.File(draft, "w") as file:
            _write_header(file, header)
            unit = header.origin.curve_unit if header.origin else None
            shape = (header.frame_format.height, header.frame_format.width)
            options = {
                "dtype": dtype,
                "maxshape": (None, *shape),
                "chunks": (1 if unit is None else 4096, *shape),
            }
            add_field(
                file,
                layout.FRAMES,
                None,
                "counts" if unit is None else unit or "1",
                shape=(0, *shape),
                **options,
            )
            for name, column_type, column_unit in _COLUMNS:
                add_field(file, name, np.empty(0, column_type), column_unit, maxshape=(None,), chunks=(256,))
        rename(draft, path)
    finally:
        tidy_away(draft)


def _write_header(file: h5py.File, header: Header) -> None:
    file.attrs.update(default=layout.ENTRY, format=layout.FORMAT, format_version=layout.FORMAT_VERSION)
    sample = header.shot.recipe.sample
    entry = add_group(file, layout.ENTRY, "NXentry")
    entry.attrs["default"] = "data"
    entry["title"] = sample.name
    entry["entry_identifier"] = header.id
    entry["start_time"] = layout.now()
    entry["state"] = "recording"
    entry["program_name"] = "flashtherm"
    entry["program_name"].attrs["version"] = version("flashtherm")
    add_group(entry, "sample", "NXsample")["name"] = sample.name
    if sample.thickness:
        add_field(entry["sample"], "thickness", sample.thickness, "m")
    add_group(add_group(entry, "instrument", "NXinstrument"), "camera", "NXdetector")
    add_plot(entry, "data", "frames", ["time", ".", "."])
    write_note(file, layout.HEADER, header)


class FrameWriter:
    """Appends to a run file. What came before the last `commit` survives a kill."""

    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction
        self._file = transaction.file
        self._frames = self._file[layout.FRAMES]
        self._columns = [self._file[name] for name, _, _ in _COLUMNS]
        self._dtype = self._frames.dtype
        self._rows: list[tuple[float, float, int, int]] = []
        self._room = 0
        self.count = 0

    def append(self, frame: Frame, time: float) -> None:
        counts = np.ascontiguousarray(frame.counts, self._dtype)
        if self.count == self._room:
            self._room += _ROOM_STEP
            self._frames.resize(self._room, axis=0)
        self._frames.id.write_direct_chunk((self.count, 0, 0), counts)
        self._transaction.check()
        timestamp = np.nan if frame.timestamp is None else frame.timestamp
        self._rows.append((time, timestamp, frame.id, layout.checksum(counts)))
        self.count += 1

    def append_curve(self, curve: Trace) -> None:
        """As the only frames, of one pixel each."""
        self.count = len(curve.time)
        self._frames.resize(self.count, axis=0)
        self._frames[:, 0, 0] = curve.signal
        samples = enumerate(zip(curve.time.tolist(), curve.signal.astype(self._dtype), strict=True))
        self._rows = [(time, np.nan, index, layout.checksum(value)) for index, (time, value) in samples]

    def set_time_zero(self, time_zero: TimeZero) -> None:
        write_note(self._file, layout.TIME_ZERO, time_zero)

    def set_heating(self, steps: Sequence[tuple[float, float]]) -> None:
        """The lamp's (time, level) changes so far."""
        self._file.pop(layout.HEATING, None)
        group = add_plot(self._file, layout.HEATING, "level", ["time"])
        times, levels = zip(*steps, strict=True)
        add_field(group, "time", times, "s")
        add_field(group, "level", levels, "1")

    def commit(self) -> None:
        self._room = self.count
        self._frames.resize(self.count, axis=0)
        for dataset, values in zip(self._columns, zip(*self._rows, strict=True), strict=False):
            dataset.resize(self.count, axis=0)
            dataset[-len(values) :] = np.array(values, dataset.dtype)
        self._rows.clear()
        self._transaction.commit()


def end_run(path: Path, ending: Ending, pulse: ScopeRecord | None = None) -> None:
    """Close the record. A run that has ended already is left as it is."""
    with edit(path) as transaction:
        file = transaction.file
        if layout.ENDING in file:
            return
        if pulse is not None:
            _write_pulse(file, pulse)
        write_note(file, layout.ENDING, ending)
        file[layout.CHECKSUM] = layout.data_checksum(file)
        file[layout.ENTRY]["state"][()] = ending.state
        file[layout.ENTRY]["end_time"] = layout.now()


def _write_pulse(file: h5py.File, pulse: ScopeRecord) -> None:
    group = add_plot(file, layout.PULSE, "codes", ["time"])
    add_field(group, "time", pulse.trace().time, "s", compression="gzip", shuffle=True)
    codes = add_field(group, "codes", pulse.codes, "counts")
    codes.attrs.update(
        gain=pulse.gain,
        zero=pulse.offset,
        start=pulse.start,
        interval=pulse.interval,
        code_range=pulse.code_range,
    )
