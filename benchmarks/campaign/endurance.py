"""A long day of shots, and how soon a lamp goes out, or does not, while it burns."""

import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from benchmarks.campaign import REAL_RULES, SMALL_CAMERA, quick_flash, quick_heating
from flashtherm.simulators.emulators.serial_devices import ThorlabsSc10
from flashtherm.simulators.emulators.supply import KeysightN6700, PlainSupply
from tests.support.daemon import LIMITED, Daemon, codes, eventually, heating, story_of
from tests.support.mishaps import SILENCES
from tests.support.witness import Witness


def usage(daemon: Daemon) -> tuple[float, int, int]:
    """Megabytes, threads and open files, of all the daemon's processes."""
    processes = [psutil.Process(daemon.process.pid), *daemon.children()]
    counts = [(each.memory_info().rss / 1e6, each.num_threads(), each.num_fds()) for each in processes]
    return tuple(round(sum(column)) for column in zip(*counts, strict=True))


def long_day(folder: Path, count: int, seconds: float = 0.3) -> tuple[tuple, tuple]:
    """The usage after the first tenth of the shots, and after all."""
    devices = {"camera": SMALL_CAMERA, "scope": {"points": 5000}}
    with Daemon(folder, speed=10, devices=devices, safety={"rehearsal": True}) as daemon:
        readings = []
        daemon.go_on()
        for shots in (max(count // 10, 3), count - max(count // 10, 3)):
            runs = daemon.client.run_series(quick_flash(seconds) | {"series": {"repeat": shots}})
            assert not (failed := [story_of(run) for run in runs if run.state != "done"]), failed
            time.sleep(0.3)
            readings.append(usage(daemon))
        assert daemon.flashes() == count
    (memory, *handles), (later_memory, *later_handles) = readings
    assert later_handles == handles, f"threads or files grew: {readings}"
    assert later_memory < 1.1 * memory, f"memory grew: {readings}"
    return readings[0], readings[1]


def aborts(folder: Path, count: int, camera: dict) -> list[float]:
    """Seconds from each call of `abort` until the emulated supply went dark."""
    chance, delays = random.Random(0), []
    with KeysightN6700(Daemon(folder).bench) as supply:
        lamp = {"driver": "scpi-supply", "resource": supply.resource, "voltage": "24 V", "current": "7 A"}
        lamp["channel"] = 1
        recipe = heating(60, safety={"accept_unchecked_temperature": True})
        recipe["capture"] |= {"frame_rate": "100 Hz", "baseline": "0.05 s"}
        with Daemon(folder, devices={"lamp": lamp, "shutter": None, "camera": camera}) as daemon:
            for _ in range(count):
                daemon.client.arm()
                run = daemon.client.submit(recipe)
                eventually(daemon.is_lit)
                time.sleep(chance.uniform(0.02, 0.4))
                asked = time.perf_counter()
                daemon.client.abort()
                run = daemon.client.wait(run)
                assert (run.state, daemon.is_lit()) == ("aborted", False)
                delays.append(supply.last_dark - asked)
                Path(run.file).unlink()
    return delays


@contextmanager
def _on_single_ports(folder: Path):
    """Real drivers, on an emulated supply with no watchdog and a shutter, which each admit one client."""
    with PlainSupply(Daemon(folder).bench) as supply, ThorlabsSc10(Daemon(folder).bench) as shutter:
        supply.admits_one = shutter.admits_one = True
        lamp = {"driver": "scpi-supply", "resource": supply.resource, "voltage": "24 V", "current": "7 A"}
        devices = {"lamp": lamp | {"warm_up": "0.1 s"}, "shutter": {"driver": "sc10", "port": shutter.url}}
        with Daemon(folder, devices=devices | {"enable": {"driver": "faulty"}}, safety=REAL_RULES) as daemon:
            yield daemon


def hangs(folder: Path, count: int) -> dict[str, list[float]]:
    """For each kind of silence, the seconds from its start until the supply went dark."""
    chance, delays = random.Random(0), {name: [] for name in SILENCES}
    with _on_single_ports(folder) as daemon:
        witness = Witness(daemon)
        for name in list(SILENCES) * count:
            daemon.go_on()
            # The analysis process must have started, and be idle.
            daemon.client.run(quick_flash())
            run = daemon.client.submit(heating(60, 0.2, sample=LIMITED))
            eventually(daemon.is_lit)
            time.sleep(chance.uniform(0.02, 0.6))
            began = time.perf_counter()
            with SILENCES[name][0](daemon):
                eventually(lambda: not daemon.is_lit(), timeout=10)
            delays[name].append(witness.burns()[-1][1] - began)
            daemon.client.abort()
            daemon.client.wait(run)
    return delays


def busy_shots(folder: Path, count: int) -> list[str]:
    """The stories of the lamp shots that were cut, with two busy programs for each core."""
    with _on_single_ports(folder) as daemon, ExitStack() as stack:
        for _ in range(2 * len(os.sched_getaffinity(0))):
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(busy.kill)
        runs = []
        for _ in range(count):
            # Back to back, so that each burns while the last is analysed.
            daemon.go_on()
            runs.append(run := daemon.client.submit(quick_heating(3)))
            eventually(
                lambda run=run: daemon.client.result(run).state not in ("queued", "preparing", "recording")
            )
        runs = [daemon.client.wait(run) for run in runs]
    return [story_of(run) for run in runs if run.state != "done" or "lamp_cut" in codes(run)]
