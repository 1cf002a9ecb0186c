"""A short slice of the campaign. Its parts assert as they go."""

import sys

import pytest

from benchmarks.campaign import SMALL_CAMERA, endurance, faults, kills, mutations

# A loaded test machine can starve the camera's process.
PATIENT = {"rehearsal": True}

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="the campaign sets Linux's limits on processes"
)


@pytest.mark.slow
def test_kills(tmp_path):
    assert kills.campaign(tmp_path, 4, 1, PATIENT)[0].total() == 4


@pytest.mark.slow
def test_every_device_fault_once(tmp_path):
    states, _, failures = faults.campaign(tmp_path, list(faults.NAMED_BY), 1, PATIENT)
    assert (failures, states.total()) == ([], len(faults.NAMED_BY) - 1)


@pytest.mark.slow
def test_stops_and_stalls(tmp_path):
    """The hangs have tests of their own, which allow a loaded machine more than a second."""
    kinds = ["abort", "disarm", "pause", "door_open", "shutter_stuck", "store_stalled", "log_stalled"]
    states, _, failures = faults.campaign(tmp_path, kinds, 1, PATIENT)
    assert (failures, states.total()) == ([], len(kinds))


def test_a_gate_without_a_check_is_caught(tmp_path):
    [source] = [source for check, source in mutations.mutants() if "dial == setting" in check]
    assert "dial turned" in mutations.first_failure(
        tmp_path, source, "tests/daemon/test_gate.py", "-k", "dial"
    )


@pytest.mark.slow
def test_threads_and_files_stay_flat(tmp_path):
    # At ten times the speed, a shorter film can be over before a busy computer has fired.
    first, last = endurance.long_day(tmp_path, 15, seconds=2)
    assert first[1:] == last[1:]


def test_each_abort_darkens_the_emulated_supply(tmp_path):
    assert min(endurance.aborts(tmp_path, 3, SMALL_CAMERA)) > 0
