"""Another program has a file open: a virus scanner for a moment, or a viewer for good."""

import logging
import os
import struct
import sys
from contextlib import suppress

import h5py
import numpy as np
import pytest

from flashtherm.config.files import replace_text
from flashtherm.daemon.common import logs
from flashtherm.errors import FlashthermError
from flashtherm.storage import transaction
from flashtherm.storage.new_files import new_file
from flashtherm.storage.reading import ReadOptions
from flashtherm.storage.run import open_run
from flashtherm.storage.transaction import edit, finish_commit
from flashtherm.storage.verify import find_damage
from flashtherm.workflows.batch import pool
from flashtherm.workflows.batch.folder import analyze_folder
from flashtherm.workflows.batch.job import Job, Row
from support.daemon import Daemon, codes, eventually, recipe

MOMENT = 0.2
JOB = Job({"thickness": "1 mm"}, ReadOptions())


@pytest.fixture
def path(tmp_path):
    with h5py.File(tmp_path / "file.h5", "w") as file:
        file["a"] = np.zeros(10)
    return tmp_path / "file.h5"


def first_of(path):
    with h5py.File(path, locking=False) as file:
        return file["a"][0]


def hold_the_journal(scanner, monkeypatch, path, seconds=None):
    """From the first commit on."""
    replay, journal = transaction._replay, path.with_name("file.h5.journal")

    def hold_and_replay(*arguments, **options):
        if journal.exists() and journal not in scanner.files:
            scanner.hold(journal, seconds)
        replay(*arguments, **options)

    monkeypatch.setattr(transaction, "_replay", hold_and_replay)


def test_a_scanned_journal_is_removed_afterwards(path, scanner, monkeypatch):
    hold_the_journal(scanner, monkeypatch, path, MOMENT)
    with edit(path) as change:
        change.file["a"][0] = 1
    assert (first_of(path), list(path.parent.iterdir())) == (1, [path])


def test_a_journal_that_is_held_for_good_stops_no_commit(path, scanner, impatient, monkeypatch):
    hold_the_journal(scanner, monkeypatch, path)
    with edit(path) as change:
        for number in (1, 2, 3):
            change.file["a"][0] = number
            change.commit()
            assert first_of(path) == number
    # The journal that stays must not undo what another program does next.
    with h5py.File(path, "r+") as file:
        file["a"][0] = 4
    with edit(path):
        pass
    assert first_of(path) == 4


@pytest.mark.parametrize(
    ("written", "first"),
    [
        (lambda patches: transaction._sealed(patches), 7),
        (lambda patches: transaction._sealed(patches)[:-1], 0),
        (lambda patches: transaction._sealed(patches)[:5], 0),
        (lambda patches: patches, 7),
    ],
    ids=["whole", "cut short", "barely begun", "of version 0.1"],
)
def test_only_a_whole_journal_is_replayed(path, written, first):
    with h5py.File(path) as file:
        page, place = divmod(file["a"].id.get_offset(), 4096)
    before = path.read_bytes()[4096 * page :][:place]
    patches = struct.pack("<QI", 4096 * page, place + 8) + before + struct.pack("<d", 7.0)
    path.with_name("file.h5.journal").write_bytes(written(patches))
    finish_commit(path)
    assert (first_of(path), list(path.parent.iterdir())) == (first, [path])


def write_settings(path):
    replace_text(path, "new")


def write_output(path):
    with new_file(path, replaces=lambda old: True) as draft:
        draft.write_text("new")


@pytest.mark.parametrize("write", [write_settings, write_output])
def test_a_scanned_file_is_replaced_afterwards(tmp_path, scanner, write):
    (path := tmp_path / "file.txt").write_text("old")
    scanner.hold(path, MOMENT)
    write(path)
    assert path.read_text() == "new"


@pytest.mark.parametrize("write", [write_settings, write_output])
def test_a_file_in_a_viewer_stays_as_it_is(tmp_path, scanner, impatient, write):
    (path := tmp_path / "file.txt").write_text("old")
    scanner.hold(path)
    with pytest.raises(FlashthermError, match=r"file\.txt is in use by another program; close it"):
        write(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_log_in_a_viewer_loses_no_line(tmp_path, scanner, monkeypatch):
    monkeypatch.setattr(logs, "_LOG_BYTES", 100)
    (log := tmp_path / "daemon.log").touch()
    (old := tmp_path / "daemon.log.1").write_text("older")
    scanner.hold(log)
    with logs.logging_to_file(log):
        for number in range(20):
            logging.getLogger("flashtherm").error("line %d", number)
    assert (len(log.read_text().splitlines()), old.read_text()) == (20, "older")
    scanner.release(log)
    with logs.logging_to_file(log):
        logging.getLogger("flashtherm").error("afterwards")
    assert (len(log.read_text().splitlines()), len(old.read_text().splitlines())) == (1, 20)


@pytest.fixture
def analysed(tmp_path, monkeypatch):
    """The files of `shots` that a batch has worked on."""
    (tmp_path / "shots").mkdir()
    for name in ("a.csv", "b.csv", "Thumbs.db", "desktop.ini"):
        (tmp_path / "shots" / name).touch()
    names = []

    def work_off(paths, job, *_):
        for path in paths:
            names.append(path.name)
            yield Row(file=path.name, stamp=job.stamp(path))

    monkeypatch.setattr("flashtherm.workflows.batch.folder.work_off", work_off)
    return names


def test_an_open_table_is_refused_before_the_work(tmp_path, analysed, scanner, impatient):
    analyze_folder(tmp_path / "shots", table := tmp_path / "results.csv", JOB)
    (tmp_path / "shots" / "c.csv").touch()
    scanner.hold(table)
    with pytest.raises(FlashthermError, match=r"results\.csv is in use by another program; close it"):
        analyze_folder(tmp_path / "shots", table, JOB)
    assert analysed == ["a.csv", "b.csv"]


def test_a_table_that_is_opened_meanwhile_costs_no_result(tmp_path, analysed, scanner, impatient):
    table = tmp_path / "results.csv"
    with pytest.raises(FlashthermError, match="close it there, and run this again"):
        analyze_folder(
            tmp_path / "shots", table, JOB, on_progress=lambda done, _: done == 1 and scanner.hold(table)
        )
    scanner.release(table)
    analyze_folder(tmp_path / "shots", table, JOB)
    assert analysed == ["a.csv", "b.csv"]
    assert "b.csv" in table.read_text(encoding="utf-8")


def test_a_pool_takes_no_more_workers_than_windows_allows():
    # No process starts before there is work for it.
    with pool._executor(128, None) as executor:
        assert executor._max_workers == 61


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses a daemon in another process")
def test_a_run_whose_files_are_all_held_is_whole_and_named_later(tmp_path, scanner):
    def hold_all():
        for name in os.listdir(daemon.data_dir):  # noqa: PTH208
            if name.endswith((".part", ".journal")) and daemon.data_dir / name not in scanner.files:
                with suppress(OSError):
                    scanner.hold(daemon.data_dir / name)
        return daemon.client.result(queued.id).is_final

    with Daemon(tmp_path) as daemon:
        queued = daemon.client.submit(recipe())
        eventually(hold_all, timeout=120)
        run = daemon.client.result(queued.id)
        assert len(scanner.files) == 2
        assert (run.state, "diffusivity" in run.results) == ("done", True), run.cause
        assert not {"dropped_frames", "not_saved"} & set(codes(run))
        for path in list(scanner.files):
            scanner.release(path)
        eventually(lambda: daemon.client.result(run.id).file.endswith(f"{run.id}.h5"))
    path = daemon.data_dir / f"{run.id}.h5"
    assert find_damage(path) == []
    with open_run(path) as recorded:
        assert (recorded.ending.state, len(recorded.times) > 160) == ("done", True)
