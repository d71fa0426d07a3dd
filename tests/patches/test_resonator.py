"""Tests the `resonator` patch."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.shared.signals import RATE, impulse, rms_db
from treadle import TreadleError, render


@pytest.mark.parametrize("count", [1, 5, 24])
def test_every_mode_is_distinct_and_driven(count):
    left = render("resonator", input=impulse(2), settings={"modes": count}).headphones[:, 0]
    spectrum_db = 20 * np.log10(np.abs(np.fft.rfft(left[: 2 * RATE])) + 1e-6)
    assert (
        len(signal.find_peaks(spectrum_db, prominence=6, height=spectrum_db.max() - 20)[0]) == count
    )


@pytest.mark.parametrize("count", [8, 4096])
def test_without_input_noise_drives_it_at_a_usable_level(count):
    result = render("resonator", settings={"modes": count}, seconds=3)
    assert rms_db(result.headphones) == pytest.approx(-22, abs=3)
    assert result.status.limited_s == 0


def test_a_number_of_modes_out_of_range_is_refused():
    with pytest.raises(TreadleError, match="modes = 0 is out of range"):
        render("resonator", settings={"modes": "0"})
