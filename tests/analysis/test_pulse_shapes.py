import numpy as np
import pytest

from flashtherm.analysis.models.pulse_shapes import centroid, decay_width, energy_width, table_pulse
from flashtherm.analysis.models.waveform import Waveform
from flashtherm.errors import InputError
from support.flashes import ROWS, row_truth


def widths(pulse):
    return energy_width(pulse), decay_width(pulse), centroid(pulse)


@pytest.mark.parametrize("setting", ROWS)
def test_table_rows_have_their_closed_form_widths(setting):
    truth = row_truth(setting)
    expected = truth["erp_energy"], truth["erp_decay"], truth["centroid"]
    assert widths(table_pulse(setting.lower())) == pytest.approx(expected, rel=2e-3)


def test_simple_shapes():
    assert widths(Waveform.rectangle(2.0)) == pytest.approx((2, 4, 1))
    ramp = Waveform(np.array([0.0, 3.0]), np.array([0.0, 5.0]))
    assert widths(ramp) == pytest.approx((1.5, 6 * (1 - 1 / np.e), 2))
    assert widths(Waveform(np.zeros(1), np.ones(1))) == (0, 0, 0)


def test_unknown_setting_lists_the_known_ones():
    with pytest.raises(InputError, match=r"'F3'.*F4.*F9"):
        table_pulse("F3")
