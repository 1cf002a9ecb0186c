"""Sets up a virtual environment in .venv, then runs the demo, the tests or the linters in it.

python bootstrap.py demo|test|lint [ARGUMENTS...]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
# Each includes those before it.
EXTRAS = {"demo": "", "test": "[test]", "lint": "[test,lint]"}


def call(*command: str, **options: object) -> None:
    if status := subprocess.run(command, **options).returncode:
        sys.exit(status)


def set_up(task: str) -> None:
    stamp = ENVIRONMENT / f"ready-for-{task}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Setting up .venv; this takes a minute or two the first time.", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    call(
        PYTHON,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        "-e",
        f".{EXTRAS[task]}",
        cwd=ROOT,
        stdout=sys.stderr,
    )
    for satisfied in list(EXTRAS)[: list(EXTRAS).index(task) + 1]:
        stamp.with_name(f"ready-for-{satisfied}").write_text(wanted)


def main(task: str = "", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("flashtherm needs Python 3.11 or later")
    if task not in EXTRAS:
        sys.exit(__doc__)
    # Every daemon is four processes, and each would otherwise compile the package anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    set_up(task)
    if task == "demo":
        call(PYTHON, "-m", "flashtherm", "demo", *arguments)
    elif task == "test":
        # Many tests wait on a daemon more than they compute, so more workers than cores pays.
        spread = ("--numprocesses=4", "--dist=loadfile")
        call(PYTHON, "-m", "pytest", *spread, "-m", "not slow", *arguments, cwd=ROOT)
    else:
        call(PYTHON, "-m", "ruff", "check", cwd=ROOT)
        call(PYTHON, "-m", "ruff", "format", "--check", cwd=ROOT)
        call(PYTHON, "-m", "mypy", cwd=ROOT)
        links = {**os.environ, "PYTHONPATH": str(ROOT / ".ci" / "types")}
        call(str(SCRIPTS / "lint-imports"), cwd=ROOT, env=links)


if __name__ == "__main__":
    main(*sys.argv[1:])
