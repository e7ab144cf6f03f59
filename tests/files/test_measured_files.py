"""Public measurements, read with default options."""

from pathlib import Path

import numpy as np
import pytest

from toeplitz_admm._files import read_recording

DATA = Path(__file__).parents[2].parent / "shared" / "data"


@pytest.mark.skipif(not DATA.is_dir(), reason="the public data folder is absent")
@pytest.mark.parametrize(
    ("name", "length", "gaps", "first", "rate", "unit"),
    [
        ("radar_ula86.mat", 86, 0, -1.43948729 - 1.50053413j, None, "cycles per sample"),
        ("honolulu_2010.asc", 8760, 0, 1237, 24, "cycles per unit of column 1"),
        ("mauna_loa_co2.csv", 2284, 59, 316.1, 1 / 7, "cycles per day"),
        ("mains_50hz.wav", 192801, 0, -8935, 400, "Hz"),
    ],
)
def test_measured_file(name, length, gaps, first, rate, unit):
    recording = read_recording(DATA / name)
    assert recording.samples.shape == (length, 1)
    assert np.isnan(recording.samples).sum() == gaps
    assert recording.samples[0, 0] == pytest.approx(first)
    assert recording.sample_rate == (rate and pytest.approx(rate, rel=1e-12))
    assert recording.frequency_unit == unit
