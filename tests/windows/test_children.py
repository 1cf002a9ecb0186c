"""The daemon's child processes, which must outlast its window and its death."""

import subprocess
import sys

import pytest

from support.daemon import Daemon, eventually, heating, is_running

CHILD = """
import os, stat
from flashtherm.daemon.common.link import Parent
Parent(grace=0.0)
os._exit(stat.S_ISFIFO(os.fstat(0).st_mode))
"""
WINDOW = """
import ctypes, os
from flashtherm.daemon.common.link import Child
child = Child("guard", "guard")
child.call("no such method").exception(60)
attached = (ctypes.c_ulong * 64)()
ctypes.windll.kernel32.GetConsoleProcessList(attached, len(attached))
shares = child._process.pid in attached
child.kill()
raise SystemExit(f"{os.getpid() in attached} {shares}")
"""
on_windows = pytest.mark.skipif(sys.platform != "win32", reason="of Windows alone")


def test_a_child_keeps_its_pipe_from_the_libraries_that_it_loads():
    done = subprocess.run([sys.executable, "-c", CHILD], input="", capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@on_windows
def test_the_guard_is_not_attached_to_the_daemons_console():
    done = subprocess.run(
        [sys.executable, "-c", WINDOW],
        input="",
        capture_output=True,
        text=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
    )
    assert done.stderr.split()[-2:] == ["True", "False"]


@on_windows
def test_the_lamp_goes_off_at_an_abort_and_when_the_daemon_is_ended(tmp_path):
    with Daemon(tmp_path) as daemon:
        run = daemon.client.submit(heating(seconds=60, level=0.1))
        eventually(daemon.is_lit)
        assert daemon.client.abort() == [run.id]
        eventually(lambda: not daemon.is_lit(), timeout=10)
        assert daemon.client.wait(run.id).state == "aborted"
        daemon.go_on()
        daemon.client.submit(heating(seconds=60, level=0.1))
        eventually(daemon.is_lit)
        orphans = daemon.kill()
        eventually(lambda: not daemon.is_lit(), timeout=10)
        eventually(lambda: not any(map(is_running, orphans)))
