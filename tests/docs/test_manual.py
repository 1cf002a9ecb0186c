"""The manual's examples run as they are printed, and its lists match the code."""

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import typer.main

from flashtherm.cli.main import app
from flashtherm.client import Client
from flashtherm.config.rig import EXAMPLES, Rig
from flashtherm.protocols import events, replies, runs
from flashtherm.protocols.endpoints import DEFAULT_ENDPOINT
from flashtherm.protocols.recipe import Recipe
from flashtherm.protocols.requests import REQUESTS
from flashtherm.storage.run import open_run
from support.command import flashtherm
from support.daemon import Daemon, recipe
from support.shared import ROOT

PAGES = {path.stem: path for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
COMMANDS = typer.main.get_command(app)
STEEL = 14.9 / (7900 * 477)


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def command_lines(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [
        shlex.split(line.removesuffix(" &"), comments=True)[1:]
        for line in lines
        if line.startswith("flashtherm ")
    ]


def leaves(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from leaves(command, (*path, name))
        else:
            yield (*path, name), command


def parse(words):
    """Checks the flags, and does nothing."""
    [(path, command)] = [each for each in leaves(COMMANDS) if tuple(words[: len(each[0])]) == each[0]]
    return command.make_context(path[-1], words[len(path) :]).params


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("rig"), speed=2) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def desk(daemon):
    """A folder with the files that the examples name."""
    shutil.copy(EXAMPLES / "recipe.toml", daemon.folder)
    shot = Recipe.load(EXAMPLES / "recipe.toml").model_dump(exclude_unset=True)
    shot["excitation"]["setting"] = "F9"
    with open_run(shutil.copy(daemon.client.run(shot).file, daemon.folder / "run.h5")) as run:
        curve = np.column_stack([run.analysis.curve.time, run.analysis.curve.signal])
    np.savetxt(daemon.folder / "curve.csv", curve, delimiter=",", header="time (s),rise (K)", comments="")
    np.savetxt(daemon.folder / "shot.txt", curve * [1000, 1])
    return daemon.folder


@pytest.mark.parametrize("page", ["protocol", "scripting", "methods", "run-file", "formats"])
def test_python_examples_run(page, daemon, desk):
    [example] = blocks(page, "python")
    script = example.replace(DEFAULT_ENDPOINT, daemon.endpoint)
    done = subprocess.run([sys.executable, "-c", script], cwd=desk, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    if page != "formats":
        assert float(re.search(r"[\d.]+e-06", done.stdout)[0]) == pytest.approx(STEEL, rel=0.01)
    assert (page == "protocol") == ("flashtherm" not in script)


@pytest.mark.slow
def test_the_first_measurement(tmp_path, desk):
    init, serve, *others = command_lines("first-measurement")
    assert flashtherm(*init, cwd=tmp_path).returncode == 0
    shutil.copy(desk / "curve.csv", tmp_path)
    command = [sys.executable, "-m", "flashtherm", *serve, "--bind", "tcp://127.0.0.1:0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            endpoint = server.stdout.readline().split()[-1]
            assert "http://127.0.0.1:" in server.stdout.readline()
            for words in others:
                words = [str(next(tmp_path.glob(word))) if "*" in word else word for word in words]
                done = flashtherm(*words, *["--connect", endpoint] * (words[0] == "run"), cwd=tmp_path)
                assert done.returncode == 0, done.stderr
        finally:
            server.terminate()
    assert "coupon 1" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", sorted(PAGES))
def test_commands_toml_and_links_are_valid(page):
    for words in command_lines(page):
        parse(words)
    for tables in map(tomllib.loads, blocks(page, "toml")):
        if {"sample", "series"} & set(tables):
            Recipe.checked(recipe() | tables, page)
        else:
            Rig.checked(tables, page)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text_of(page)):
        assert (PAGES[page].parent / target).exists(), target
    assert page == "README" or f"docs/{page}.md" in text_of("README")


def test_every_command_has_a_valid_example():
    for path, command in leaves(COMMANDS):
        assert command.help
        example = re.search(r"Example: .*?flashtherm (.*?)\)?$", command.epilog or "")
        assert example, path
        assert example[1].startswith(" ".join(path))
        parse(shlex.split(example[1]))


def test_the_shell_completes_commands():
    line = {"_FLASHTHERM_COMPLETE": "complete_bash", "COMP_WORDS": "flashtherm ana", "COMP_CWORD": "1"}
    assert flashtherm(env=os.environ | line).stdout.split() == ["analyze"]


def test_the_protocol_page_names_every_key():
    page = text_of("protocol")
    messages = [replies.Status, replies.Forecast, replies.Chunk, runs.RunInfo]
    messages += [events.Event, events.Progress, events.Preview, *REQUESTS.values()]
    names = {*REQUESTS, *(name for message in messages for name in message.model_fields)}
    assert [name for name in names if f"`{name}`" not in page] == []


def test_the_scripting_page_names_every_method():
    methods = [name for name, member in vars(Client).items() if callable(member) and name[0] != "_"]
    assert [name for name in methods if f"`{name}(" not in text_of("scripting")] == []


def test_every_public_name_exists():
    rows = re.findall(r"^\| `([\w.]+)` \| (.*) \|$", text_of("public"), re.MULTILINE)
    assert rows
    for module, names in rows:
        for name in re.findall(r"\w+", names):
            assert hasattr(importlib.import_module(module), name), f"{module}.{name}"
