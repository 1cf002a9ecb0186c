"""What Windows does differently. These tests run everywhere, and `.ci/wine` runs them with Windows Python."""

import errno
import os
import sys
import threading
from pathlib import Path

import pytest


class Scanner:
    """Keeps files open, which on Windows is all that it takes to stop their removal or renaming."""

    def __init__(self):
        self.files = {}

    def hold(self, path, seconds=None):
        self.files[path] = path.open("rb")
        if seconds:
            threading.Timer(seconds, self.release, [path]).start()

    def release(self, path):
        if file := self.files.pop(path, None):
            file.close()

    def refusing(self, change):
        def refuse_or_change(*paths, **options):
            if any(Path(each) in self.files for each in paths):
                raise PermissionError(errno.EACCES, "Access denied")
            return change(*paths, **options)

        return refuse_or_change


@pytest.fixture
def scanner(monkeypatch):
    """Other systems are made to refuse too, in this process."""
    scanner = Scanner()
    if sys.platform != "win32":
        for name in ("unlink", "rename", "replace"):
            monkeypatch.setattr(os, name, scanner.refusing(getattr(os, name)))
    yield scanner
    for path in list(scanner.files):
        scanner.release(path)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("flashtherm.config.held_files.PATIENCE", 0.1)
