import random
import shutil
import struct
import subprocess
import sys
import time
from contextlib import contextmanager

import h5py
import numpy as np
import pytest

from flashtherm.storage import locks, transaction
from flashtherm.storage.transaction import edit, finish_commit

COUNTER = """
import pathlib, sys
from flashtherm.storage.transaction import edit
with edit(pathlib.Path(sys.argv[1])) as change:
    print(flush=True)
    while True:
        for dataset in change.file.values():
            dataset.resize(len(dataset) + 1, axis=0)
            dataset[-1] = len(dataset)
        change.commit()
"""
HOLDER = """
import sys, h5py
with h5py.File(sys.argv[1], sys.argv[2]) as file:
    print(flush=True)
    sys.stdin.read()
    if file.mode == "r+":
        file["theirs"] = 1
    print(len(file["a"]))
"""


@pytest.fixture
def path(tmp_path):
    with h5py.File(tmp_path / "file.h5", "w") as file:
        for name in "ab":
            file.create_dataset(name, (0, 300), "i8", maxshape=(None, 300), chunks=(1, 300))
    return tmp_path / "file.h5"


@contextmanager
def held_by_another_program(path, mode):
    with subprocess.Popen(
        [sys.executable, "-c", HOLDER, path, mode], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as other:
        other.stdout.readline()
        yield other


def grow(file, rows):
    file["a"].resize(rows, axis=0)
    file["a"][:] = 7


def rows_in(path):
    with h5py.File(path, locking=False) as file:
        return len(file["a"])


def test_readers_see_the_last_commit_and_nothing_after(path):
    with edit(path) as change:
        grow(change.file, 3)
        change.commit()
        grow(change.file, 500)
        change.file.flush()
        assert rows_in(path) == 3
    assert rows_in(path) == 500


def test_an_exception_undoes_the_changes(path):
    def fail_half_way():
        with edit(path) as change:
            grow(change.file, 500)
            raise KeyError

    with pytest.raises(KeyError):
        fail_half_way()
    assert rows_in(path) == 0


def test_a_commit_cut_short_is_finished_from_its_journal(path, monkeypatch, tmp_path):
    copy = tmp_path / "copy"
    replay = transaction._replay

    def copy_before_replaying(*arguments, **options):
        if list(tmp_path.glob("*.journal")):
            shutil.copytree(tmp_path, copy, ignore=shutil.ignore_patterns("copy", ".*"))
        replay(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(transaction, "_replay", copy_before_replaying)
        with edit(path) as change:
            grow(change.file, 500)
    assert rows_in(copy / path.name) == 0
    finish_commit(copy / path.name)
    assert rows_in(copy / path.name) == 500


def test_kills_at_any_moment_leave_a_whole_file(path):
    delays = random.Random(1)
    for _ in range(5):
        with subprocess.Popen([sys.executable, "-c", COUNTER, path], stdout=subprocess.PIPE) as writer:
            writer.stdout.readline()
            time.sleep(delays.uniform(0.05, 0.2))
            writer.kill()
        finish_commit(path)
        with h5py.File(path) as file:
            rows = len(file["a"])
            for dataset in file.values():
                assert np.array_equal(dataset[:, -1], np.arange(1, rows + 1))
    assert rows > 0


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_no_other_program_can_open_a_file_during_a_change(path, mode):
    with edit(path):
        other = subprocess.run([sys.executable, "-c", HOLDER, path, mode], input=b"", capture_output=True)
    assert b"unable to lock file" in other.stderr


def test_a_file_that_another_program_writes_is_left_alone(path, monkeypatch):
    for module in (locks, transaction):
        monkeypatch.setattr(module, "LOCK_WAIT", 0.1)
    with held_by_another_program(path, "r+"):
        for opening in (edit, locks.open_to_read):
            with pytest.raises(locks.InUseError, match="close it there"), opening(path):
                pass
    with h5py.File(path) as file:
        assert set(file) == {"a", "b", "theirs"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot replace an open file")
def test_a_program_that_reads_keeps_what_it_opened(path):
    with held_by_another_program(path, "r") as other:
        with edit(path) as change:
            grow(change.file, 500)
        assert (rows_in(path), other.communicate()[0]) == (500, "0\n")
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("locking", [None, False])
def test_a_file_opens_beside_plain_h5py(path, locking):
    with h5py.File(path, locking=locking) as plain, locks.open_to_read(path) as ours:
        assert set(plain) == set(ours)
    with locks.open_to_read(path) as ours, h5py.File(path) as plain:
        assert set(plain) == set(ours)


@pytest.mark.parametrize(
    ("journal", "expected"),
    [
        (struct.pack("<QI", 4096, 0) + struct.pack("<QI", 0, 3) + b"new", b"new"),
        (struct.pack("<QI", 0, 3) + b"new" + struct.pack("<QI", 4096, 9) + b"cut", b"old"),
        (bytes(range(1, 200)), b"old"),
    ],
    ids=["an empty patch first", "torn", "garbage"],
)
def test_a_journal_of_version_0_1_is_replayed_whole_or_not_at_all(tmp_path, journal, expected):
    (path := tmp_path / "run.h5").write_bytes(b"old")
    path.with_name("run.h5.journal").write_bytes(journal)
    finish_commit(path)
    assert path.read_bytes() == expected
