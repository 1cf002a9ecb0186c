"""Nothing is lost: not the queue, not the frames, and not the knowledge that a request was answered."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import h5py
import psutil
import pytest
from filelock import FileLock

from flashtherm.client import Client
from flashtherm.daemon.records.runs import RunBook
from flashtherm.daemon.records.store import Store
from flashtherm.errors import InputError, RefusedError
from flashtherm.protocols.recipe import Recipe
from flashtherm.protocols.requests import ListRuns
from flashtherm.simulators.emulators.serial_devices import Numato
from flashtherm.storage.run import open_run
from flashtherm.storage.verify import find_damage
from support.command import flashtherm, json_of, refusal_of
from support.daemon import Daemon, codes, eventually, heating, is_running, recipe
from support.emulated import entry_for
from support.mishaps import suspended


def named(name):
    return recipe(sample={"name": name})


def test_the_queue_and_request_ids_survive_a_kill(tmp_path):
    with Daemon(tmp_path, speed=2) as daemon:
        fired = daemon.client.wait(daemon.client.submit(named("first"), request_id="once"))
        daemon.client.pause()
        a, b, c = (daemon.client.submit(named(name)) for name in "abc")
        daemon.client.move(c, 1)
        daemon.client.remove(a)
        seen = daemon.client.status().last_event
        daemon.kill()
        rig = daemon.start().client
        assert rig.submit(named("first"), request_id="once").id == fired.id
        time.sleep(0.5)
        assert (rig.status().paused, [run.id for run in rig.queue()], daemon.flashes()) == (
            True,
            [c.id, b.id],
            1,
        )
        assert [each["sample"] for each in json_of("queue", "list", "--connect", daemon.endpoint)] == [
            "c",
            "b",
        ]
        rig.resume()
        assert [rig.wait(run).state for run in (a, b, c)] == ["aborted", "done", "done"]
        events = list(rig.events(after=seen, timeout=0.2))
        assert [event.number for event in events] == list(range(seen + 1, seen + 1 + len(events)))
        assert [event.run for event in events if event.kind == "firing"] == [c.id, b.id]
        assert [run.id for run in rig.runs(sample="FIR", since=datetime.now() - timedelta(hours=1))] == [
            fired.id
        ]
    audit = [
        json.loads(line) for line in (daemon.data_dir / "state" / "audit.jsonl").read_text().splitlines()
    ]
    assert [entry["run"] for entry in audit if entry.get("kind") == "firing"] == [fired.id, c.id, b.id]
    assert "@" in next(entry["client"] for entry in audit if entry.get("command") == "submit")


def test_a_killed_shot_is_recovered_and_can_be_analysed(tmp_path):
    with Daemon(tmp_path) as daemon:
        run = daemon.client.submit(recipe(capture={"duration": "60 s", "baseline": "0.1 s"}))
        eventually(lambda: (progress := daemon.client.status().progress) and progress.frames > 600)
        daemon.child("recorder").suspend()
        for orphan in daemon.kill():
            orphan.kill()
        run = daemon.start().client.result(run)
        assert (run.state, daemon.flashes()) == ("interrupted", 1)
    with h5py.File(run.file) as file:
        assert (file["entry/state"][()], len(file["entry/data/frames"]) > 200) == (b"interrupted", True)
    found = json_of("analyze", run.file)
    assert found["results"]["diffusivity"]["value"] == pytest.approx(3.954e-6, rel=0.02)
    assert "cut_short" in [each["code"] for each in found["warnings"]]

    assert flashtherm("verify", run.file).returncode == 0
    with h5py.File(run.file, "r+") as file:
        file["entry/data/frames"][7, 0, 0] += 1
    assert "first: 7" in flashtherm("verify", run.file).stdout
    with h5py.File(run.file, "r+") as file:
        file.attrs["format_version"] = 99
    assert "run format 99" in refusal_of("analyze", run.file)


def test_the_guard_puts_the_lamp_out_when_the_daemon_dies(tmp_path):
    with Daemon(tmp_path) as daemon:
        daemon.client.submit(heating(100))
        eventually(daemon.is_lit)
        orphans = daemon.kill()
        eventually(lambda: not daemon.is_lit(), timeout=20)
        eventually(lambda: not any(map(is_running, orphans)))
        daemon.start()


@pytest.mark.parametrize("child", ["recorder", "worker", "guard"])
def test_the_death_of_a_child_puts_the_lamp_out(tmp_path, child):
    with Daemon(tmp_path) as daemon:
        daemon.client.submit(heating(100))
        eventually(daemon.is_lit)
        daemon.child(child).kill()
        eventually(lambda: not daemon.is_lit(), timeout=20)


@pytest.fixture
def small_disk(tmp_path):
    (tmp_path / "runs").mkdir()
    if subprocess.run(
        "mount -t tmpfs -o size=80m none runs", shell=True, cwd=tmp_path, capture_output=True
    ).returncode:
        pytest.skip("a small disk cannot be mounted here")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path / "runs"], check=True)


def test_a_disk_that_fills_in_mid_shot(small_disk):
    with Daemon(small_disk, safety={"spare_megabytes": 1}) as daemon:
        run = daemon.client.submit(recipe(capture={"duration": "6 s", "baseline": "0.1 s"}))
        eventually(lambda: (progress := daemon.client.status().progress) and progress.frames > 400)
        # In one step, or it would go on to take the reserve that the daemon gives up.
        with suspended("recorder", daemon), (daemon.data_dir / "other").open("wb") as other:
            os.posix_fallocate(other.fileno(), 0, shutil.disk_usage(daemon.data_dir).free - (1 << 20))
        run = daemon.client.wait(run, timeout=60)
        assert (run.state, "disk" in run.cause) == ("interrupted", True)
        with open_run(run.file) as recorded:
            assert len(recorded.times) > 200
        (daemon.data_dir / "other").unlink()
        daemon.go_on()
        assert daemon.client.run(recipe()).state == "done"


def test_two_daemons_cannot_share_a_device(tmp_path):
    (second := tmp_path / "second").mkdir()
    with Numato(Daemon(tmp_path).bench) as relay:
        rig = {"devices": {"trigger": entry_for(relay)}, "safety": {"min_interval": "1 s"}}
        with Daemon(tmp_path, **rig):
            flags = (
                "--config",
                Daemon(second, **rig).rig_file,
                "--data-dir",
                second,
                "--bind",
                "tcp://127.0.0.1:0",
            )
            assert "in use by another flashtherm" in refusal_of("serve", *flags)


def test_a_lock_keeps_others_out_but_not_their_abort(tmp_path):
    with Daemon(tmp_path) as daemon, Client(daemon.endpoint, timeout=30) as other:
        daemon.client.lock()
        run = daemon.client.submit(heating(100))
        with pytest.raises(RefusedError, match="locked by"):
            other.submit(recipe())
        assert other.abort() == [run.id]
        other.unlock(force=True)
        assert other.status().locked_by is None
        with pytest.raises(InputError, match="more than 1000"):
            other.submit(recipe(series={"repeat": 1001}))


def test_a_search_of_a_long_history_reads_only_an_index(tmp_path):
    with closing(Store(tmp_path / "queue.sqlite")) as store:
        book = RunBook(store, SimpleNamespace(emit=lambda *_: None), tmp_path)
        book.add([Recipe.checked(named("Prüfkörper 7"), "recipe")], 1, "me")
        store.query(
            "WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 100000) "
            "INSERT INTO runs SELECT i, i, 'done', i, 'other', submitted + i, NULL, info, recipe FROM n, runs"
        )
        statements = []
        store._database.set_trace_callback(statements.append)
        assert (
            len(
                book.search(
                    ListRuns(id="a", expires=0, sample="PRÜF", until=datetime(2100, 1, 1, tzinfo=UTC))
                )
            )
            == 1
        )
        assert "USING INDEX runs_by_date" in str(store.query(f"EXPLAIN QUERY PLAN {statements[0]}"))


def test_a_program_that_overwrites_the_runs_name_costs_nothing(tmp_path):
    with Daemon(tmp_path) as daemon:
        run = daemon.client.submit(recipe(capture={"duration": "2 s"}))
        eventually(daemon.flashes)
        with h5py.File(theirs := daemon.client.result(run).file, "w") as file:
            file["mine"] = [1, 2, 3]
        run = daemon.client.wait(run)
        assert find_damage(daemon.client.download(run, tmp_path / "copy.h5")) == []
    with open_run(run.file) as recorded, h5py.File(theirs) as file:
        assert (run.state, len(recorded.times) > 800, list(file)) == ("done", True, ["mine"])


@pytest.mark.skipif(sys.platform != "linux", reason="it sets Linux's limits on processes")
@pytest.mark.parametrize("mended_by", ["room", "restart", "upgrade"])
@pytest.mark.slow
def test_a_file_that_could_not_be_closed_is_closed_later(tmp_path, mended_by):
    with Daemon(tmp_path, devices={"scope": {"points": 400_000}}) as daemon:
        processes = [psutil.Process(daemon.process.pid), daemon.child("recorder")]
        for each in processes:
            each.rlimit(psutil.RLIMIT_FSIZE, (3 << 20, psutil.RLIM_INFINITY))
        capture = {"frame_rate": "100 Hz", "duration": "20 s", "baseline": "0.2 s"}
        run = daemon.client.wait(daemon.client.submit(recipe(capture=capture)))
        assert "never closed" in find_damage(Path(run.file))[0]
        if mended_by == "room":
            processes[0].rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
        else:
            daemon.kill()
            if mended_by == "upgrade":
                # As version 0.1 left it: under its final name.
                Path(run.file).rename(run.file.removesuffix(".part"))
                with closing(sqlite3.connect(daemon.data_dir / "state" / "queue.sqlite")) as store, store:
                    store.execute("UPDATE runs SET info = replace(info, '.h5.part', '.h5')")
            daemon.start()
        path = Path(eventually(lambda: (file := daemon.client.result(run).file).endswith(".h5") and file))
    with open_run(path) as recorded:
        assert (recorded.ending.state, len(recorded.times) > 100) == ("interrupted", True)
        assert (find_damage(path), bool(recorded.pulse)) == ([], mended_by == "room")


def test_results_are_given_though_another_program_holds_the_file(tmp_path):
    with Daemon(tmp_path) as daemon:
        daemon.client.run(recipe())
        run = daemon.client.submit(recipe())
        (worker := daemon.child("worker")).suspend()
        eventually(lambda: daemon.client.result(run).state == "analysing")
        # One of our own writers, which keeps out others but not readers.
        with FileLock(daemon.client.result(run).file + ".lock"):
            worker.resume()
            run = daemon.client.wait(run)
    assert (run.state, "diffusivity" in run.results, codes(run)) == ("done", True, ["not_saved"])


@pytest.mark.slow
def test_a_file_that_another_program_holds_does_not_stop_a_start(tmp_path):
    with Daemon(tmp_path) as daemon:
        run = daemon.client.submit(recipe(capture={"duration": "60 s", "baseline": "0.1 s"}))
        eventually(daemon.flashes)
        orphans = daemon.kill()
        eventually(lambda: not any(map(is_running, orphans)))
        path = (daemon.data_dir / f"{run.id}.h5.part").rename(daemon.data_dir / f"{run.id}.h5")
        with h5py.File(path, "r+"):
            assert daemon.start().client.result(run).state == "interrupted"
        eventually(lambda: not find_damage(path))
