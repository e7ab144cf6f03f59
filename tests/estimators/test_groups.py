"""Rows from several instruments, each with its own offset and noise level."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from toeplitz_admm import DampedLines, HarmonicLines, ToeplitzADMM, fit_batch
from toeplitz_admm._cli.main import main
from toeplitz_admm.plotting import plot_samples

OFFSETS = {"old": 15_000.0, "north": 12.0, "south": -7.0}
LEVELS = np.array([3.0, 0.5, 0.2])
BAND = (0, 0.5)


def observed(rng, times=None):
    """Each instrument covers under half a cycle of the slow line, so its mean is mostly signal."""
    times = np.sort(rng.uniform(0, 200, 120)) if times is None else times
    which = np.arange(120) // 40
    clean = 5 * np.cos(2 * np.pi * 0.007 * times) + np.cos(2 * np.pi * 0.1234 * times)
    y = clean + np.array([*OFFSETS.values()])[which] + LEVELS[which] * rng.standard_normal(120)
    return y, times, np.array([*OFFSETS])[which]


@pytest.mark.parametrize("estimator", [ToeplitzADMM, HarmonicLines, DampedLines])
def test_groups_share_the_lines_and_have_their_own_offsets(estimator, rng):
    y, times, labels = observed(rng)
    order = rng.permutation(120)
    y, times, labels = y[order], times[order], labels[order]
    fit = estimator(band=BAND).fit(y, times=times, groups=labels)
    assert fit.frequencies_ == pytest.approx([0.007, 0.1234], abs=1e-3)
    assert {label: offset[0] for label, offset in fit.offsets_.items()} == pytest.approx(OFFSETS, abs=2)
    assert [np.std(fit.residual_[labels == label]) for label in OFFSETS] == pytest.approx(LEVELS, rel=0.35)
    np.testing.assert_allclose(fit.predict() + fit.residual_, y)
    np.testing.assert_allclose(fit.predict() - fit.predict(times), [fit.offsets_[label][0] for label in labels])
    assert 0.5 < fit.score(y) < 0.95 and "Group 'south': offset" in fit.summary()
    assert np.ptp(plot_samples(fit, ax=Figure().subplots()).lines[0].get_ydata()) < 40


def test_standard_errors_follow_each_groups_noise(rng):
    estimator = ToeplitzADMM(band=BAND, known_frequencies=[0.007, 0.1234], n_lines=2, noise_model="white")
    scores, errors = [], []
    for sigma in [None, np.full(120, 0.1)] * 25:
        y, times, labels = observed(rng)
        fit = estimator.fit(y, times=times, groups=labels, sigma=sigma)
        found = fit.amplitudes_[1, 0] * np.exp(-2j * np.pi * 0.1234 * times[0])
        scores += [(abs(found) - 1) / fit.amplitude_std_[1, 0], np.angle(found) / fit.phase_std_[1, 0]]
        errors.append(fit.amplitude_std_[1, 0])
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.22)  # Three deviations.
    assert np.median(errors) < 0.06  # With one level for all, it would be 0.23.


def test_groups_work_on_a_grid_with_gaps_a_trend_and_a_lone_row(rng):
    y, rows, labels = observed(rng, np.arange(120.0))
    y = y - 5 * np.cos(2 * np.pi * 0.007 * rows) + 0.1 * (rows - 59.5)
    labels = labels.astype(object)
    y[70], labels[70] = 500, "visitor"
    y[90], labels[90] = np.nan, None
    (fit,) = fit_batch(ToeplitzADMM(detrend=1), [y], shared={"groups": labels})
    assert fit.frequencies_ == pytest.approx([0.1234], abs=1e-3) and not fit.outliers_.any()
    assert fit.offsets_["south"] == pytest.approx([-7], abs=0.5) and fit.residual_[70] == pytest.approx(0, abs=1e-6)
    assert fit.fit(np.cos(rows) + 0.1 * rng.standard_normal(120)).offsets_ == {}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a"] * 19, "one label for each of Y's 20 rows"),
        (["a"] * 19 + [None], "missing label in row 19"),
        (["a"] * 19 + [np.nan], "missing label in row 19"),
        (pd.Series(["a"] * 19 + [pd.NA], dtype="string"), "missing label in row 19"),
        (np.ma.masked_equal([1] * 19 + [2], 2), "missing label in row 19"),
        (range(20), "20 different labels"),
    ],
)
def test_bad_labels_are_refused(labels, message, rng):
    with pytest.raises(ValueError, match=message):
        ToeplitzADMM().fit(rng.standard_normal(20), groups=labels)


def test_the_command_line_fits_harmonics_with_a_group_column(tmp_path, capsys, rng):
    y, times, labels = observed(rng)
    pd.DataFrame({"time": times, "speed": y + np.cos(4 * np.pi * 0.1234 * times), "site": labels}).to_csv(
        tmp_path / "speeds.csv", index=False
    )
    flags = ["--harmonics", "--group-column", "site", "--band", "0.05", "0.2", "--json"]
    assert main(["fit", str(tmp_path / "speeds.csv"), *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["model"], report["band"], report["orders"][:2]) == ("harmonic", [0.05, 0.2], [1, 2])
    assert report["fundamentals"] == pytest.approx([0.1234], abs=1e-3)
    assert report["offsets"]["south"] == pytest.approx([-7], abs=2)
