"""Random sequences of requests, doors and restarts. The model asserts as it goes."""

from itertools import accumulate

import pytest

from benchmarks.campaign.sequences import play


@pytest.mark.timeout(400)
@pytest.mark.parametrize("first_seed", range(2))
@pytest.mark.slow
def test_no_light_begins_unless_all_conditions_held(tmp_path_factory, first_seed):
    # A slow machine reaches the light less often, and a play in the dark proves little. So it plays on.
    plays = (play(tmp_path_factory.mktemp("rig"), seed, steps=200) for seed in range(first_seed, 8, 2))
    assert any(lights >= 3 for lights in accumulate(plays))
