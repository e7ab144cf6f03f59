"""Wide tables, instrument labels, and columns of magnitude and phase."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from toeplitz_admm._files import FileError, ReadOptions, read_recording

RANDOM = np.random.default_rng(0).random((8, 60)).round(4)
NIGHTS = np.cumsum(0.5 + RANDOM[0])
Y = np.sin(NIGHTS).round(4)
SIGMA = 0.05 + RANDOM[1] / 10
LABELS = np.repeat(["HARPS", "HIRES", "HARPS"], 20)


def table(header=True, **columns):
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    return "\n".join([",".join(columns)] * header + rows) + "\n"


@pytest.mark.parametrize("order", [np.arange(60), np.argsort(RANDOM[2])], ids=["sorted", "shuffled"])
def test_the_measurement_is_the_column_with_error_bars(read_text, order):
    columns = {"objid": 1e4 * RANDOM[3] // 1, "hjd": 2458000 + NIGHTS, "mjd": 58000 + NIGHTS + RANDOM[4] / 100}
    columns |= {"ra": RANDOM[5], "wind": RANDOM[6], "mag": Y, "magerr": SIGMA, "fwhm": RANDOM[7], "sig_fwhm": SIGMA / 2}
    text = table(**{name: values[order] for name, values in columns.items()})
    for options in ({}, {"sigma_column": ["magerr"]}):
        recording = read_text(text, **options)
        assert_array_equal(np.c_[recording.samples, recording.sigma], np.c_[Y, SIGMA])
        assert_allclose(recording.times, NIGHTS - NIGHTS[0], atol=1e-8)


def test_the_order_of_the_columns_does_not_matter(read_text):
    text = table(limitmag=RANDOM[2], magerr=SIGMA, mag=Y, mjd=NIGHTS + RANDOM[3] / 100, hjd=NIGHTS)
    recording = read_text(text)
    assert_array_equal(np.c_[recording.samples, recording.sigma], np.c_[Y, SIGMA])
    assert recording.rate_source == "time column 'hjd'"


def test_coordinates_identifiers_and_clocks_are_no_channels(read_text):
    others = {"expid": 1e4 * RANDOM[3] // 1, "BJD_TDB": NIGHTS + RANDOM[4], "RAJ2000": RANDOM[5], "lat": RANDOM[6]}
    assert read_text(table(time=NIGHTS, **others, lateral=Y, humid=50 * Y // 1)).columns == ("lateral", "humid")
    assert read_text(table(time=NIGHTS, latitude=Y)).columns == ("latitude",)


@pytest.mark.parametrize(
    "text",
    [
        table(t=NIGHTS, sap=Y, sap_err=SIGMA, pdc=-Y, pdc_err=SIGMA, drift=RANDOM[2]),
        table(t=NIGHTS, vrad=Y, svrad=SIGMA, rhk=-Y, sig_rhk=SIGMA, berv=RANDOM[2]),
        table(t=NIGHTS, mean=Y, count=RANDOM[2], sigma=SIGMA),
        table(False, t=NIGHTS, y=Y, error=SIGMA, other=RANDOM[2]),
    ],
    ids=["two measurements", "two kinds", "whose sigma", "no header"],
)
def test_a_doubtful_measurement_is_asked_for(read_text, text):
    with pytest.raises(FileError, match="choose the measurement with --columns"):
        read_text(text)


@pytest.mark.parametrize("labels", [LABELS, 1 + (LABELS == "HIRES")], ids=["text", "numbers"])
@pytest.mark.parametrize("header", [True, False])
def test_instruments_are_pointed_out_and_returned(read_text, header, labels):
    text = table(header, time=NIGHTS[::-1], rv=Y[::-1], error=SIGMA[::-1], tel=labels[::-1])
    recording = read_text(text)
    assert_array_equal(np.c_[recording.samples, recording.sigma], np.c_[Y, SIGMA])
    assert recording.groups is None and "--group-column " + ("'tel'" if header else "4") in " ".join(recording.notes)
    recording = read_text(text, group_column="tel" if header else 4, start=15)
    assert_array_equal(np.c_[recording.samples, recording.sigma], np.c_[Y, SIGMA][15:])
    assert_array_equal(recording.groups, labels[15:].astype(str))


def test_labels_follow_their_rows_through_gaps_and_overlaps(read_text):
    recording = read_text("t,y,unit\n0,1.5,a\n1,2.5,b\n3,0.5,a\n4,1.5,a\n", time_column="t", group_column="unit")
    assert recording.groups.tolist() == list("abbaa")
    text = table(time=[*range(30), *range(30)], y=Y, unit=np.repeat(["a", "b"], 30))
    recording = read_text(text, group_column="unit")
    assert_array_equal(recording.times, np.arange(60) // 2)
    assert_array_equal(recording.samples[recording.groups == "b", 0], Y[30:])
    with pytest.raises(FileError, match="sample 1 has no label in 'unit'"):
        read_text("time,y,unit\n0,1.5,a\n1,2.5,\n2,0.5,a\n", group_column="unit")


def test_arrays_have_labels_and_bare_error_bars(tmp_path):
    np.savez(tmp_path / "a.npz", time=NIGHTS[::-1], y=Y[::-1], who=np.roll(LABELS, 5)[::-1])
    assert_array_equal(read_recording(tmp_path / "a.npz", ReadOptions(group_column="who")).groups, np.roll(LABELS, 5))
    np.save(tmp_path / "a.npy", np.c_[NIGHTS, Y, SIGMA, np.arange(60) // 40])
    recording = read_recording(tmp_path / "a.npy", ReadOptions(time_column="1", group_column="4"))
    assert_array_equal(np.c_[recording.samples, recording.sigma], np.c_[Y, SIGMA])
    assert recording.groups.tolist() == ["0"] * 40 + ["1"] * 20


def test_a_bare_third_column_on_a_grid_is_a_channel_if_it_holds_a_line(read_text):
    assert_array_equal(read_text(table(False, t=range(60), y=Y, e=SIGMA)).sigma[:, 0], SIGMA)
    assert read_text(table(False, t=range(60), y=Y, e=0.2 + 0.1 * np.cos(np.arange(60)))).samples.shape == (60, 2)


DELAYED = 0.5 * np.exp(-0.7j * np.arange(60))
DECIBELS, RADIANS = np.full(60, 20 * np.log10(0.5)), np.angle(DELAYED)
POLAR = {
    "S21(DB),S21(DEG)": (DECIBELS, np.degrees(RADIANS)),
    "S21 Log Mag(dB),S21 Phase(\u00b0)": (DECIBELS, np.degrees(RADIANS)),
    "dB(S21),ang_deg(S21)": (DECIBELS, np.degrees(RADIANS)),
    "db:Trc1_S21,ang:Trc1_S21": (DECIBELS, np.degrees(RADIANS)),
    "S21 (dB),Phase (deg)": (DECIBELS, np.degrees(np.unwrap(RADIANS))),
    "Phase (rad),Amplitude (V)": (np.unwrap(RADIANS), np.full(60, 0.5)),
    "magnitude,phase": (np.full(60, 0.5), RADIANS),
    "Gain,Phase\nHz,dB,deg": (DECIBELS, np.degrees(RADIANS)),
}


@pytest.mark.parametrize("header", POLAR)
def test_magnitude_and_phase_form_one_channel(read_text, header):
    first, second = POLAR[header]
    recording = read_text(f"Freq,{header}\n" + table(False, f=10 * np.arange(1, 61), a=first, b=second))
    assert_allclose(recording.samples, DELAYED[:, None])


def test_each_magnitude_takes_its_own_phase(read_text):
    columns = {"dB(S11)": DECIBELS, "dB(S21)": 2 * DECIBELS, "rad(S11)": RADIANS, "rad(S21)": 2 * RADIANS}
    assert_allclose(read_text(table(f=range(60), **columns)).samples, np.c_[DELAYED, DELAYED**2])


def test_the_frequency_axis_is_found_anywhere(read_text):
    sweep = {"S11(RAD)": np.unwrap(RADIANS), "S11(DB)": DECIBELS}
    assert read_text(table(**sweep, Freq=10 * np.arange(60))).sample_rate == 0.1
    with pytest.raises(FileError, match="'0 Hz'"):
        read_text(table(Freq=[f"{f} Hz" for f in range(60)], **sweep))


def test_polar_units_are_not_guessed(read_text):
    with pytest.raises(FileError, match=r"add \(deg\) or \(rad\)"):
        read_text(table(f=range(60), mag=1 + SIGMA, phase=np.unwrap(RADIANS)))
    with pytest.raises(FileError, match=r"add \(dB\)"):
        read_text(table(f=range(60), mag=DECIBELS, phase=RADIANS))
