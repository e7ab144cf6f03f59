"""Tones that wander, swell or fade: one line each, of its true size, with a track."""

import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from signals import assert_finds, gaussian, real_tones, with_gaps

from toeplitz_admm import DampedLines, ModelWarning, ToeplitzADMM
from toeplitz_admm._cli.main import main
from toeplitz_admm.plotting import plot_track

N = 3000
ROWS = np.arange(N)
NOISE = 0.01
WEAK = 0.31


def frequency_at(times):
    return 0.2 + 4 / N * np.cos(3 * np.pi * times / N)


def amplitude_at(times):
    return 1 + 0.4 * np.cos(5 * times / N)


def wandering(rng, times=ROWS):
    """A tone that sweeps four bins to either side, and a steady line a hundred times weaker."""
    cycles = 0.2 * times + 4 / (3 * np.pi) * np.sin(3 * np.pi * times / N)
    rest = real_tones(rng, [WEAK], [0.01], times) + NOISE * rng.standard_normal(N)
    return amplitude_at(times) * np.cos(2 * np.pi * cycles) + rest


def fitted(y, times=None, **parameters):
    with pytest.warns(ModelWarning, match="not steady"):
        return ToeplitzADMM(**parameters).fit(y, times=times)


@pytest.mark.parametrize("sampling", ["complete", "gaps", "stamps", "channels"])
def test_a_wandering_tone_is_one_line_and_hides_no_other(rng, sampling):
    times = np.append(0, np.sort(N * rng.random(N - 1))) if sampling == "stamps" else ROWS
    Y = np.column_stack([wandering(rng, times) for _ in range(1 + (sampling == "channels"))])
    Y = with_gaps(rng, Y, 0.2 * (sampling == "gaps"))
    fit = fitted(Y, times, band=(0, 0.5)) if sampling == "stamps" else fitted(Y)
    mean = np.average(frequency_at(times), weights=amplitude_at(times) ** 2)
    assert_finds(fit.frequencies_, [mean, WEAK], 0.2 / N)
    assert fit.steady_.tolist() == [False, True]
    assert_allclose(abs(fit.amplitudes_[0]), np.sqrt(np.mean(amplitude_at(times) ** 2)), rtol=0.02)
    assert_allclose(np.nanstd(fit.residual_), NOISE, rtol=0.1)
    assert fit.solution_.status == "solved"


@pytest.mark.parametrize("hint", [{"n_lines": 2}, {"known_frequencies": [WEAK]}, {"band": (0.15, 0.35)}])
def test_hints_keep_the_tone_and_the_line(rng, hint):
    fit = fitted(wandering(rng), **hint)
    assert_finds(fit.frequencies_, [0.2, WEAK], 1 / N)
    assert abs(fit.amplitudes_).max() < 1.1


def test_the_track_follows_the_tone_in_the_callers_units_and_survives_pickling(rng):
    fit = fitted(wandering(rng), sample_rate=100)
    inner = ROWS[100:-100]
    frequencies, amplitudes = fit.track(inner / 100)
    assert_allclose(frequencies[:, 0] / 100, frequency_at(inner), atol=0.3 / N)
    assert_allclose(amplitudes[:, 0, 0], amplitude_at(inner), atol=0.01)
    assert_array_equal(frequencies[:, 1], fit.frequencies_[1])
    assert_array_equal(pickle.loads(pickle.dumps(fit)).track().frequencies, fit.track().frequencies)
    curve = plot_track(fit, ax=Figure().subplots()).lines[0]
    assert_allclose(curve.get_ydata(), fit.track().frequencies[:, 0])


def test_the_command_line_marks_and_tracks_the_tone(rng, tmp_path, capsys):
    np.save(tmp_path / "y.npy", wandering(rng))
    assert main(["fit", str(tmp_path / "y.npy"), "--json", "--tracks", str(tmp_path / "tracks.csv")]) == 0
    assert json.loads(capsys.readouterr().out)["steady"] == [False, True]
    table = np.genfromtxt(tmp_path / "tracks.csv", delimiter=",", names=True)[100:-100]
    assert_allclose(table["frequency_1"], frequency_at(table["time"]), atol=0.3 / N)
    assert_allclose(table["amplitude_1"], amplitude_at(table["time"]), atol=0.01)


@pytest.mark.parametrize("bins", [0.3, 0.5, 1])
def test_an_envelope_does_not_swallow_a_true_pair(rng, bins):
    truth = [0.2, 0.2 + bins / N]
    fit = ToeplitzADMM().fit(real_tones(rng, truth, [1, 0.8], ROWS) + NOISE * rng.standard_normal(N))
    assert_finds(fit.frequencies_, truth, 0.05 / N)
    assert fit.steady_.all()


@pytest.mark.parametrize("n", [500, 4000])
def test_a_wide_chirp_is_named(rng, n):
    rows = np.arange(n)
    with pytest.warns(ModelWarning, match="chirp|not steady"):
        ToeplitzADMM().fit(np.cos(2 * np.pi * (0.1 * rows + 0.1 * rows**2 / n)) + 0.1 * rng.standard_normal(n))


def test_a_gaussian_decay_is_one_mode_and_a_doublet_is_two(rng):
    rows = np.arange(400)
    noise = 0.01 * gaussian(rng, 400)
    with pytest.warns(ModelWarning, match="not exponential"):
        shaped = DampedLines().fit(np.exp(2j * np.pi * 0.2 * rows - (rows / 120) ** 2) + noise)
    assert_finds(shaped.frequencies_, [0.2], 1e-4)
    doublet = np.exp(np.outer(rows, 2j * np.pi * np.array([0.2, 0.204]) - 0.01)).sum(axis=1)
    assert_finds(DampedLines().fit(doublet + noise).frequencies_, [0.2, 0.204], 2e-4)


def test_an_oscillator_with_phase_noise_keeps_its_whole_amplitude(rng):
    for _ in range(3):
        phase = 2 * np.pi * 0.2 * np.arange(1200) + np.cumsum(0.09 * rng.standard_normal(1200))
        fit = fitted(np.cos(phase) + 0.03 * rng.standard_normal(1200))
        assert_allclose(abs(fit.amplitudes_).max(), 1, atol=0.02)


def test_a_decimated_track_has_no_jump_at_its_ends(rng):
    rows = np.arange(40_000)
    frequency = 0.2 + 2e-4 * np.cos(np.pi * rows / 20_000)
    fit = fitted(np.cos(2 * np.pi * frequency.cumsum()) + NOISE * rng.standard_normal(len(rows)), band=(0.197, 0.203))
    assert len(fit.solution_.dual) < len(rows) / 10
    assert_allclose(fit.track().frequencies[:, abs(fit.amplitudes_).argmax()], frequency, atol=1e-5)


@pytest.mark.filterwarnings("ignore::toeplitz_admm.FitWarning")
def test_a_noisy_doublet_is_seldom_taken_for_one_shaped_decay(rng):
    modes = np.exp(np.outer(np.arange(128), 2j * np.pi * np.array([0.3, 0.31]) - [0.02, 0.04]))
    records = [modes @ np.exp(2j * np.pi * rng.random(2)) + 0.3 * gaussian(rng, 128) for _ in range(30)]
    assert sum(not DampedLines().fit(y).steady_.all() for y in records) <= 4


@pytest.mark.filterwarnings("ignore:.*gross outliers")
def test_the_wide_upper_partials_of_a_vibrato_are_not_left_to_the_noise(rng):
    places = np.linspace(0, 1, 60_000)
    orders = np.arange(1, 6)
    cycles = 600 * places + 0.15 * np.sin(2 * np.pi * (10 * places + np.sin(5 * places)))
    note = np.cos(2 * np.pi * np.outer(cycles, orders)) @ (1 / orders)
    fit = fitted(note + 3e-3 * rng.standard_normal(len(places)))
    assert abs(fit.frequencies_[:, None] - 0.01 * orders).min(axis=0).max() < 5e-4


@pytest.mark.parametrize("bins", [2, 6, 10])
def test_a_tone_that_wanders_across_the_nyquist_frequency_is_one_line_of_its_own_size(rng, bins):
    frequency = 0.5 - (bins + 8 * np.cos(7 * ROWS / N)) / N
    fit = fitted(np.cos(2 * np.pi * frequency.cumsum()) + NOISE * rng.standard_normal(N))
    assert_finds(fit.frequencies_, [0.5], 15 / N)
    assert 0.5 < abs(fit.amplitudes_[0, 0]) < 2
