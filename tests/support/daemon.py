"""A real daemon, in a process of its own, on the virtual bench."""

import json
import subprocess
import time
import uuid
from contextlib import suppress

import psutil
import zmq

from flashtherm.client import Client
from flashtherm.config.rig import EXAMPLES, Rig
from flashtherm.drivers.base import Context
from flashtherm.simulators.bench import Bench

from .command import COMMAND

KINDS = ("trigger", "scope", "camera", "lamp", "shutter")
LIMITED = {"max_temperature": "200 °C"}


def recipe(**changes):
    """A quick flash on steel. Each keyword updates that table; None drops a key."""
    tables = {
        "sample": {"name": "coupon", "material": "stainless-304", "thickness": "1 mm"},
        "excitation": {"kind": "flash", "setting": "F7"},
        "capture": {"side": "rear", "frame_rate": "400 Hz", "duration": "0.4 s"},
    }
    for name, table in changes.items():
        merged = tables.get(name, {}) | table
        tables[name] = {key: value for key, value in merged.items() if value is not None}
    return tables


def long_flash():
    return recipe(capture={"frame_rate": "50 Hz", "duration": "3000 s", "baseline": "0.2 s"})


def heating(seconds=2, level=0.5, **changes):
    return recipe(
        excitation={"kind": "square", "setting": None, "level": level, "duration": f"{seconds} s"},
        capture={"side": "front", "frame_rate": "50 Hz", "duration": f"{seconds + 1} s", "baseline": "0.3 s"},
        **changes,
    )


def codes(run):
    return [each.code for each in run.warnings]


def story_of(run):
    return f"{run.state}: {run.cause} {[(each.code, each.message) for each in run.warnings]}"


def toml_of(table, path=()):
    """Enough of a TOML writer for rigs and recipes."""

    def is_tables(value):
        return isinstance(value, list) and value and isinstance(value[0], dict)

    plain = {key: value for key, value in table.items() if not (isinstance(value, dict) or is_tables(value))}
    text = "".join(f"{json.dumps(key)} = {json.dumps(value)}\n" for key, value in plain.items())
    for key, value in table.items():
        name = ".".join((*path, key))
        if isinstance(value, dict):
            text += f"[{name}]\n{toml_of(value, (*path, key))}"
        elif is_tables(value):
            text += "".join(f"[[{name}]]\n{toml_of(each, (*path, key))}" for each in value)
    return text


def eventually(condition, timeout=60, story=lambda: "the condition never came true"):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, story()
        time.sleep(0.01)
    return value


class Daemon:
    """`devices` replaces simulated ones by kind (None leaves one out); `tables` are the rig's other keys."""

    def __init__(self, folder, *, speed=1, devices=None, flags=(), env=None, key=None, **tables):
        self.folder, self.data_dir, self.flags, self.env = folder, folder / "runs", flags, env
        chosen = {kind: {"driver": "simulated"} for kind in KINDS} | (devices or {})
        tables.setdefault("calibration", str(EXAMPLES / "simulated-lamps.toml"))
        # A loaded test machine can starve the camera's process for longer than a lab's would.
        tables["safety"] = {"camera_silence": "10 s"} | tables.get("safety", {})
        tables["bench"] = {"speed": speed} | tables.get("bench", {})
        tables["devices"] = {kind: {"driver": "simulated"} | entry for kind, entry in chosen.items() if entry}
        self.rig_file = folder / "rig.toml"
        self.rig_file.write_text(toml_of(tables), encoding="utf-8")
        self.context = Context(Rig.load(self.rig_file), self.data_dir / "state")
        self.endpoint = "tcp://127.0.0.1:0"
        self.key = key
        self.process = self.client = None
        self.terminal = folder / "daemon.log"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """A restart keeps the port."""
        command = [*COMMAND, "serve", "--config", self.rig_file, "--data-dir", self.data_dir, *self.flags]
        with self.terminal.open("a") as log:
            self.process = subprocess.Popen(
                [*command, "--bind", self.endpoint],
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=self.env,
            )
        greeting = self.process.stdout.readline()
        assert greeting, self.log()
        self.endpoint = greeting.split()[-1]
        self.client = Client(self.endpoint, timeout=30, key=self.key)
        return self

    def stop(self):
        if self.client:
            self.client.close()
        children = self.children()
        self.process.terminate()
        try:
            self.process.wait(60)
        finally:
            self.process.kill()
            self.process.stdout.close()
        eventually(lambda: not any(map(is_running, children)))

    def kill(self):
        """As a crash would. Gives the orphans."""
        orphans = self.children()
        self.client.close()
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()
        return orphans

    def children(self):
        return psutil.Process(self.process.pid).children() if self.process.poll() is None else []

    def child(self, module):
        def find():
            with suppress(psutil.Error):
                name = f"flashtherm.daemon.children.{module}"
                return next((each for each in self.children() if each.cmdline()[-1:] == [name]), None)

        return eventually(find)

    def go_on(self):
        """As an operator would, once the devices are well again."""

        def is_well():
            status = self.client.status()
            return status.enabled and not any(each.problem for each in status.devices.values())

        eventually(is_well)
        self.client.arm()
        self.client.resume()

    def log(self):
        return self.terminal.read_text(encoding="utf-8")

    @property
    def bench(self):
        return Bench(self.context)

    def flashes(self):
        """Counted at the bench, not by the daemon."""
        return len(self.bench.flashes())

    def is_lit(self):
        return self.bench.state().lamp_level > 0

    def light_reaches_sample(self):
        return self.is_lit() and self.bench.state().shutter_open

    def send(self, *parts):
        """One raw exchange, as a client in another language would make it."""
        with zmq.Context() as context, context.socket(zmq.REQ) as socket:
            socket.linger, socket.rcvtimeo = 0, 30_000
            socket.connect(self.endpoint)
            socket.send_multipart(parts)
            return json.loads(socket.recv())

    def ask(self, command, **fields):
        envelope = {"version": 1, "id": uuid.uuid4().hex, "expires": time.time() + 60, "command": command}
        return self.send(json.dumps(envelope | fields).encode())


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
