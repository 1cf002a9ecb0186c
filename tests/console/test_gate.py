"""Only the page at the printed address can fire."""

import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from support.daemon import Daemon, eventually, is_running

FIELDS = {
    "sample.material": "stainless-304",
    "sample.thickness": "1 mm",
    "sample.max_temperature": "90 °C",
    "excitation.setting": "F7",
    "capture.frame_rate": "400 Hz",
    "capture.duration": "0.4 s",
}


def send(address, path, body=None, **changes):
    parts = urlsplit(address)
    headers = {"X-Token": parts.query.removeprefix("token="), "Origin": f"http://{parts.netloc}"} | changes
    connection = HTTPConnection(parts.netloc, timeout=60)
    try:
        connection.request(
            "POST" if body else "GET",
            path,
            body and json.dumps(body),
            {k: v for k, v in headers.items() if v},
        )
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


@pytest.mark.parametrize(
    "changes",
    [
        {"X-Token": None},
        {"X-Token": "guess"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Host": "other.example", "Origin": None},
    ],
)
def test_a_stranger_fires_nothing(daemon, address, changes):
    daemon.client.arm()
    runs = daemon.client.runs()
    assert send(address, "/api/fire", {"fields": FIELDS, "ticket": "a"}, **changes)[0] == 403
    assert send(address, "/", **changes)[0] == 403
    assert daemon.client.runs() == runs


def test_a_ticket_fires_once_and_no_request_names_a_file(daemon, address):
    daemon.client.arm()
    [run] = {
        json.loads(send(address, "/api/fire", {"fields": FIELDS, "ticket": "b"})[1])["result"]["id"]
        for _ in range(3)
    }
    assert (daemon.client.wait(run).state, daemon.flashes()) == ("done", 1)
    assert send(address, f"/runs/{run}")[1].startswith(b"\x89HDF")
    assert send(address, "/static/../gate.py")[0] == send(address, "/runs/..%2Frig.toml")[0] == 404
    reply = json.loads(
        send(address, "/api/result", {"run": run, "settings": {"pulse": str(daemon.rig_file)}})[1]
    )
    assert "is not a pulse" in reply["result"]["refusal"]


@pytest.mark.slow
def test_serve_starts_the_console_and_takes_it_along(tmp_path):
    with Daemon(tmp_path, flags=["--console"]) as daemon:
        address = daemon.process.stdout.readline().split()[-1]
        assert json.loads(send(address, "/api/state", {"watched": None})[1])["result"]["status"]["armed"]
        console = next(
            each for each in psutil.Process(daemon.process.pid).children() if "console" in each.cmdline()
        )
    eventually(lambda: not is_running(console))
