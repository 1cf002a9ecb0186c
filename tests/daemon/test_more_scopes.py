"""A whole shot on each scope whose commands differ in part from its family's."""

import pytest

from support.daemon import Daemon, recipe
from support.emulated import MORE_SCOPES, entry_for

# Stainless steel 304 in the material table, and F7's energy width against its true maximum.
DIFFUSIVITY, WIDTH = 14.9 / (7900 * 477), 1.671e-3


@pytest.mark.parametrize("model", MORE_SCOPES)
@pytest.mark.slow
def test_it_recovers_the_bench(tmp_path, model):
    with model(Daemon(tmp_path).bench) as scope:
        devices = {"lamp": None, "shutter": None, "scope": entry_for(scope)}
        with Daemon(tmp_path, devices=devices) as daemon:
            daemon.client.arm("F7")
            run = daemon.client.run(recipe(sample={"max_temperature": "200 °C"}))
            assert (run.warnings, daemon.flashes(), scope.rejected) == ([], 1, [])
    assert run.results["erp_energy"].value == pytest.approx(WIDTH, rel=0.03)
    assert run.results["diffusivity"].value == pytest.approx(DIFFUSIVITY, rel=0.01)
