"""Numbers and words that stand for gaps, and columns that hold error bars."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from toeplitz_admm._files import FileError

Y = np.round(np.sin(np.arange(20.0)), 2)
SIGMA = np.round(0.2 + 0.1 * np.cos(np.arange(20.0)), 2)


def table(header, *columns):
    return f"t,{header}\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(range(20), *columns, strict=True))


def with_cell(values, cell):
    return [cell if row in (0, 5) else value for row, value in enumerate(values)]


@pytest.mark.parametrize(
    "cell", ["-999", "99.00", "-9999.9", "-32767", "9.9E+37", "\u221e", "-Inf", "OVER", "+++++", "#####"]
)
def test_sentinels_and_over_range_cells_are_gaps(read_text, cell):
    recording = read_text(table("y", with_cell(Y, cell)))
    assert_array_equal(recording.samples[:, 0], with_cell(Y, np.nan))
    assert "became gaps: 2" in recording.notes[0]


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (with_cell(1000 * Y, 999), {}),
        (with_cell(Y, 57), {}),
        (with_cell(0 * Y, 99), {}),
        (with_cell(Y, -999), {"missing": ["none"]}),
    ],
)
def test_other_extremes_are_data(read_text, values, options):
    assert_array_equal(read_text(table("y", values), **options).samples[:, 0], values)


@pytest.mark.parametrize(("cell", "named"), [("-7.0", "-7"), ("ERR", "ERR")])
def test_missing_names_more_gaps(read_text, cell, named):
    recording = read_text(table("y", with_cell(Y, cell)), missing=[named])
    assert_array_equal(recording.samples[:, 0], with_cell(Y, np.nan))


@pytest.mark.parametrize(
    "header",
    [
        "vrad,svrad",
        "mnvel,errvel",
        "rv,sig_rv",
        "mag,merr",
        "magpsf,sigmapsf",
        "flux,flux_err",
        "mag,magerr",
        "RV,e_RV",
        "y,dy",
        "Level (m),Sigma",
        "rv_ms,err_ms",
        "x,uncertainty",
    ],
)
def test_error_bars_are_no_channel(read_text, header):
    recording = read_text(table(header, Y, SIGMA))
    assert recording.columns == (header.split(",")[0],)
    assert_array_equal(recording.sigma[:, 0], SIGMA)


def test_each_channel_gets_its_own_error_bars(read_text):
    text = table("g,r,r_err,g_err", Y, -Y, SIGMA, 2 * SIGMA)
    assert_array_equal(read_text(text).sigma, np.c_[2 * SIGMA, SIGMA])
    assert_array_equal(read_text(text, columns=["r"], start=3).sigma[:, 0], SIGMA[3:])


def test_sigma_column_chooses_or_switches_off(read_text):
    recording = read_text(table("a,b,w", Y, -Y, SIGMA), sigma_column=["w"])
    assert recording.columns == ("a", "b")
    assert_array_equal(recording.sigma, np.c_[SIGMA, SIGMA])
    recording = read_text(table("y,sigma", Y, SIGMA), sigma_column=["none"])
    assert (recording.columns, recording.sigma) == (("y", "sigma"), None)


def test_error_bars_of_some_chosen_channels_are_not_used(read_text):
    recording = read_text(table("a,a_err,b", Y, SIGMA, -Y), columns=["a", "b"])
    assert (recording.columns, recording.sigma) == (("a", "b"), None)
    assert "'a_err' were not used" in recording.notes[0]


def test_faulty_error_bars_are_unused_unless_chosen(read_text):
    text = table("y,sigma", Y, with_cell(SIGMA, 0))
    recording = read_text(text)
    assert (recording.columns, recording.sigma) == (("y",), None)
    assert "No error bars were used" in recording.notes[0]
    with pytest.raises(FileError, match="error bar of sample 0 in 'sigma' is not a positive"):
        read_text(text, sigma_column=["sigma"])


def test_gaps_need_no_error_bar(read_text):
    recording = read_text(table("y,sigma", with_cell(Y, ""), with_cell(SIGMA, "")))
    assert (recording.sigma > 0).all()
    assert_array_equal(recording.sigma[6:, 0], SIGMA[6:])


def test_the_number_of_error_columns_must_fit(read_text):
    with pytest.raises(FileError, match="2 columns of error bars for 1 channels"):
        read_text(table("y,u,v", Y, SIGMA, SIGMA), sigma_column=["u", "v"])


def test_three_bare_columns_at_uneven_times_are_a_light_curve(read_text):
    def bare(times, last):
        return "".join(f"{t} {y} {value}\n" for t, y, value in zip(times, Y, last, strict=True))

    nights = np.arange(20) + Y / 3
    assert_array_equal(read_text(bare(nights, SIGMA)).sigma[:, 0], SIGMA)
    assert read_text(bare(nights, 20 + SIGMA)).sigma is None
    assert read_text(bare(range(20), SIGMA)).sigma is None


def test_a_large_plain_error_is_a_signal(read_text):
    assert read_text(table("output,error", Y, 5 + Y)).columns == ("output", "error")
