"""A driver that the daemon's processes can find, without installing anything."""

import os

from support.shared import ROOT


def plugin_env(folder, entry_point, source):
    """The environment in which `entry_point`, as "camera.odd = plugin:Odd", is a driver."""
    (package := folder / "site" / "plugin-1.dist-info").mkdir(parents=True)
    (package / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (package / "entry_points.txt").write_text(f"[flashtherm.drivers]\n{entry_point}\n")
    (package.parent / "plugin.py").write_text(source)
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(package.parent), str(ROOT / "tests")])}
