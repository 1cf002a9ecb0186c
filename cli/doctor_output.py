"""Prints what `doctor` found, for people."""

from collections.abc import Iterator

from flashtherm.cli.output import print_table, print_warnings
from flashtherm.daemon.doctor.dark_film import DarkFilm
from flashtherm.daemon.doctor.dark_record import DarkRecord
from flashtherm.daemon.doctor.examination import Examination


def print_examination(found: Examination, wants_dry_run: bool) -> None:
    for kind, device in found.devices.items():
        named = " ".join(filter(None, dict(device.identity).values())) if device.identity else device.note
        print(f"{kind:8} {'FAILED' if device.problem else 'ok':6} {named or device.driver}")
    if not found.devices:
        print("The rig has no devices.")
    run = found.dry_run
    rows = [
        *(_of_film(run.film) if run and run.film else ()),
        *(_of_record(found.scope_record) if found.scope_record else ()),
    ]
    if rows:
        print()
        print_table(["with no light", "found"], rows)
    if run and run.steps:
        print()
        print_table(["step", "took"], [[step, f"{seconds:.2f} s"] for step, seconds in run.steps.items()])
    warnings = [remark for device in found.devices.values() for remark in device.remarks]
    warnings += [each for each in run.warnings if each not in warnings] if run else []
    if warnings or found.problems:
        print()
    print_warnings(warnings)
    for problem in found.problems:
        print(f"- {problem}")
    if wants_dry_run:
        verdict = "passed, with no light" if found.ok else "failed" if run else "waits for a rig that works"
        print(f"\nThe dry run {verdict}.")
    if found.transcripts:
        print(
            f"The transcripts are in {found.transcripts[0].parent}. They hold addresses and serial numbers."
        )


def _of_film(film: DarkFilm) -> Iterator[list[str]]:
    yield ["frames", f"{film.frames} of {film.width} × {film.height}, {film.lost_frames} lost"]
    yield ["frame rate", f"{film.frame_rate:.5g} Hz, with {film.jitter * 1e3:.3f} ms of jitter"]
    whose = "the camera's" if film.has_clock else "none, so frames are counted"
    against = f"; {film.clock_ratio:.3f} s in each of the computer's" if film.clock_ratio else ""
    yield ["clock", whose + against]
    noise = f"{film.noise * 1e3:.3g} mK" if film.unit == "K" else f"{film.noise:.3g} counts"
    yield ["picture", f"{film.scene:.1f} {film.unit}, with {noise} of noise in a pixel"]
    yield ["run file", f"{film.megabytes:.1f} MB, written and read back"]


def _of_record(record: DarkRecord) -> Iterator[list[str]]:
    start, end = 1e3 * record.start, 1e3 * (record.start + record.points * record.interval)
    yield ["scope's record", f"{record.points} points, from {start:.3g} to {end:.3g} ms"]
    yield ["photodiode", f"{record.level * 1e3:.3g} mV, with {record.noise * 1e3:.3g} mV of noise"]
