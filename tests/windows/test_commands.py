"""The command line and the console, without a Unix shell or Unix's defaults."""

import mimetypes
import os
import shutil
import socket
import threading
from concurrent.futures import Future
from contextlib import chdir
from urllib.request import ProxyHandler, build_opener

import pytest
import typer.main

from flashtherm.cli.main import app
from flashtherm.client import Client
from flashtherm.console.server import serve
from support.command import flashtherm, json_of
from support.shared import ROOT

RUN = next((ROOT / "tests" / "fixtures" / "format-1").glob("*.h5"))


def test_a_pattern_names_its_files_in_order(tmp_path):
    (folder := tmp_path / "runs [1]").mkdir()
    for name in ("b.h5", "a.h5", "a.txt"):
        shutil.copy(RUN, folder / name)
    found = json_of("verify", folder / "*.h5")
    assert found == [{"file": str(folder / name), "damage": []} for name in ("a.h5", "b.h5")]


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("analyze --json *.h5", "analyze --json a.h5"),
        ("queue add ?.h5", "queue add a.h5"),
        ("import a.* --name a*", "import a.h5 --name a*"),
        ("report *.nothing", "report *.nothing"),
    ],
)
def test_only_patterns_of_files_are_expanded(tmp_path, given, meant):
    from flashtherm.cli.patterns import expand_patterns

    (tmp_path / "a.h5").touch()
    with chdir(tmp_path):
        assert expand_patterns(given.split(), typer.main.get_command(app)) == meant.split()


def test_pipes_get_utf_8(tmp_path):
    # Windows has a code page anyway. This gives other systems one.
    plain = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    (recipe := tmp_path / "recipe.toml").write_text('"µ±²" = 1', encoding="utf-8")
    assert "µ±²" in flashtherm("run", recipe, env=plain).stderr
    assert "L²/α" in flashtherm("plan-heating", "--help", env=plain).stdout


def test_the_console_states_its_own_media_types(monkeypatch):
    mimetypes.init()
    types = {"main.js": "text/javascript", "console.css": "text/css", "index.html": "text/html"}
    for suffix in (".js", ".css", ".html"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    address, done = Future(), threading.Event()
    with (
        socket.create_server(("127.0.0.1", 0)) as mute,
        Client(f"tcp://127.0.0.1:{mute.getsockname()[1]}", timeout=0.1) as rig,
    ):
        console = threading.Thread(target=serve, args=(rig, 0, address.set_result, done.wait))
        console.start()
        try:
            for name, media_type in types.items():
                with build_opener(ProxyHandler({})).open(
                    address.result(30).replace("/?", f"/static/{name}?")
                ) as reply:
                    assert reply.headers.get_content_type() == media_type
        finally:
            done.set()
            console.join()
