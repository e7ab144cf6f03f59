"""Series of lines tied at multiples of a fundamental."""

import doctest
import pickle

import numpy as np
import pytest
import scipy.signal
from matplotlib.figure import Figure

import toeplitz_admm
from benchmarks.accuracy.light_curves import star
from toeplitz_admm import HarmonicLines, ModelWarning, ResolutionWarning, ToeplitzADMM, fit_batch
from toeplitz_admm.plotting import plot_folded, plot_lines, plot_samples

ROWS = np.arange(512)


def shape(rng, fundamental, amplitudes, times=ROWS):
    orders = np.arange(1, len(amplitudes) + 1)
    return np.cos(2 * np.pi * (np.outer(times, fundamental * orders) + rng.random(len(orders)))) @ amplitudes


def noise(rng, level, size=ROWS.size):
    return level * rng.standard_normal(size)


def strong_orders(fit, series=0):
    """Leave out the next order, which noise adds to one series in twenty."""
    is_strong = np.abs(fit.amplitudes_[:, 0]) > 5 * fit.amplitude_std_[:, 0]
    return sorted(fit.orders_[is_strong & (fit.series_ == series)])


def test_the_docstring_example_runs():
    (example,) = doctest.DocTestFinder(recurse=False).find(HarmonicLines, module=toeplitz_admm)
    assert doctest.DocTestRunner().run(example) == (0, 4)


@pytest.mark.parametrize("kind", ["sawtooth", "contact binary"])
def test_a_light_curve_gives_its_period_with_no_band(kind, rng):
    times, magnitudes, errors, frequency = star(kind, rng)
    fit = HarmonicLines().fit(magnitudes, times=times, sigma=errors)
    assert fit.fundamentals_ == pytest.approx([frequency], abs=2e-5)
    assert fit.frequencies_ == pytest.approx(fit.orders_ * fit.fundamentals_[0])
    assert np.std(fit.residual_) < 0.04


def test_a_missing_fundamental_is_found(rng):
    fit = HarmonicLines().fit(shape(rng, 0.021, [0, 0, 1, 1, 1]) + noise(rng, 0.1))
    assert fit.fundamentals_ == pytest.approx([0.021], abs=1e-5)
    assert strong_orders(fit) == [3, 4, 5] and fit.thd_[0, 0] > 50


def test_a_pure_tone_is_not_a_harmonic_of_something_lower(rng):
    for _ in range(10):
        fit = HarmonicLines().fit(shape(rng, 0.13, [1]) + noise(rng, 0.3))
        assert fit.fundamentals_[fit.series_[np.abs(fit.amplitudes_).argmax()]] == pytest.approx(0.13, abs=2e-4)


def test_two_machines_are_not_one_slow_series(rng):
    """At a ratio of 11 to 8, one series holds all their lines exactly."""
    fit = HarmonicLines().fit(shape(rng, 0.024, np.ones(5)) + shape(rng, 0.033, np.ones(4)) + noise(rng, 0.3))
    assert fit.fundamentals_ == pytest.approx([0.024, 0.033], abs=2e-5)
    assert [strong_orders(fit, series) for series in (0, 1)] == [[1, 2, 3, 4, 5], [1, 2, 3, 4]]


def test_harmonics_too_faint_alone_are_found_together(rng):
    y = shape(rng, 0.0271, np.full(16, 0.2)) + noise(rng, 1)
    assert len(ToeplitzADMM().fit(y).frequencies_) < 6
    assert HarmonicLines().fit(y).fundamentals_ == pytest.approx([0.0271], abs=1e-4)


def test_folded_harmonics_count_in_the_distortion(rng):
    fit = HarmonicLines(sample_rate=1000).fit(np.round(2048 + shape(rng, 0.373, [2000, 4, 3]) + noise(rng, 0.5)))
    assert fit.fundamentals_ == pytest.approx([373])
    assert fit.frequencies_[np.argsort(fit.orders_)[:3]] == pytest.approx([373, 254, 119])
    assert fit.thd_[0, 0] == pytest.approx(5 / 2000, rel=0.03)


def test_a_period_of_whole_samples_keeps_its_lowest_name_and_a_real_nyquist_line(rng):
    fit = HarmonicLines().fit((ROWS % 20 == 3) + noise(rng, 0.02))
    assert fit.fundamentals_ == pytest.approx([0.05], abs=1e-5)
    assert np.abs(fit.amplitudes_[:, 0]) == pytest.approx([0.1] * 9 + [0.05], abs=0.01)
    assert not fit.outliers_.any()


@pytest.mark.filterwarnings("ignore:The line at frequency .* has less than one cycle")
@pytest.mark.parametrize("memory", [0, 0.95])
def test_noise_alone_gives_no_series(memory, rng):
    records = scipy.signal.lfilter([1], [1, -memory], noise(rng, 1, (15, 300)))
    assert sum(len(HarmonicLines().fit(y).fundamentals_) > 0 for y in records) <= 1


def test_standard_errors_match_the_scatter(rng):
    scores = []
    for _ in range(60):
        phases = rng.uniform(-np.pi, np.pi, 3)
        y = np.cos(2 * np.pi * 0.07 * np.outer(ROWS[:100], [1, 2, 3]) + phases) @ [1, 0.6, 0.6] + noise(rng, 0.2, 100)
        fit = HarmonicLines(n_series=1, n_harmonics=3).fit(y)
        third = fit.amplitudes_[2, 0] * np.exp(-1j * phases[2])
        errors = [fit.fundamentals_[0] - 0.07, abs(third) - 0.6, np.angle(third)]
        scores.append(np.divide(errors, [fit.fundamental_std_[0], fit.amplitude_std_[2, 0], fit.phase_std_[2, 0]]))
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([1, 1, 1], abs=0.27)  # Three deviations.


def test_channels_with_gaps_share_a_series_and_have_their_own_distortion(rng):
    Y = np.c_[shape(rng, 0.031, [1, 0.5]), shape(rng, 0.031, [1, 0, 0.2])] + noise(rng, 0.05, (512, 2))
    Y[rng.random(Y.shape) < 0.2] = np.nan
    given = Y.copy()
    fit = HarmonicLines().fit(Y)
    assert fit.thd_ == pytest.approx(np.array([[0.5, 0.2]]), abs=0.02)
    np.testing.assert_allclose(fit.predict() + fit.residual_, given)
    np.testing.assert_array_equal(Y, given)


def test_a_complex_fundamental_may_be_negative(rng):
    y = np.exp(-2j * np.pi * 0.11 * np.outer(ROWS, [1, 2, 7])).sum(axis=1) + noise(rng, 0.3)
    assert HarmonicLines(centered=True).fit(y).fundamentals_ == pytest.approx([-0.11], abs=1e-5)
    assert HarmonicLines().fit(y).fundamentals_ == pytest.approx([0.89], abs=1e-5)


@pytest.mark.parametrize("times", [None, ROWS + 0.3 * np.sin(ROWS**2)])
def test_a_band_limits_the_fundamentals_and_not_their_harmonics(times, rng):
    """Half of the other fundamental lies in the band too."""
    at = ROWS if times is None else times
    y = shape(rng, 0.031, [1, 1, 1], at) + shape(rng, 0.0717, [1, 1, 1], at) + noise(rng, 0.1)
    fit = HarmonicLines(band=(0.02, 0.04)).fit(y, times=times)
    assert fit.fundamentals_ == pytest.approx([0.031], abs=1e-5) and strong_orders(fit) == [1, 2, 3]


def test_stated_counts_are_kept(rng):
    y = shape(rng, 0.031, [1, 0, 1]) + shape(rng, 0.1717, [0.3]) + noise(rng, 0.1)
    fit = HarmonicLines(n_series=1, n_harmonics=2).fit(y)
    assert fit.fundamentals_ == pytest.approx([0.031], abs=1e-5) and list(fit.orders_) == [1, 2]
    assert list(np.bincount(HarmonicLines(n_harmonics=4).fit(y).series_)) == [4, 4]
    assert len(HarmonicLines(n_series=3).fit(y).fundamentals_) == 3
    with pytest.warns(ResolutionWarning, match="supports only 0"):
        HarmonicLines(n_series=1).fit(np.zeros(50))


def test_a_note_with_vibrato_is_one_series(rng):
    rows = np.arange(2000)
    y = shape(rng, 0.05, [1, 0.7, 0.5], rows + 3 * np.sin(2 * np.pi * rows / 900)) + noise(rng, 0.05, 2000)
    with pytest.warns(ModelWarning, match="not steady"):
        fit = HarmonicLines().fit(y)
    assert fit.fundamentals_ == pytest.approx([0.05], abs=2e-4) and strong_orders(fit) == [1, 2, 3]


def test_an_alias_that_fits_as_well_is_named(rng):
    times = np.sort(rng.choice(300, 60, replace=False)) + rng.uniform(-1e-4, 1e-4, 60)
    with pytest.warns(ResolutionWarning, match="ambiguous"):
        HarmonicLines(band=(0, 1)).fit(shape(rng, 0.13, [1, 0.5], times) + noise(rng, 0.1, 60), times=times)


@pytest.mark.parametrize(
    ("params", "message"),
    [({"n_series": 0}, "n_series"), ({"n_harmonics": 1.5}, "n_harmonics"), ({"n_harmonics": 400}, "Ask for fewer")],
)
def test_bad_counts_are_refused(params, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        HarmonicLines(**params).fit(shape(rng, 0.031, [1, 1]) + noise(rng, 0.1))


def test_batches_pickles_and_summaries(rng):
    records = [shape(rng, 0.031, [1, 0.5]) + noise(rng, 0.1), np.zeros(40)]
    found, empty = pickle.loads(pickle.dumps(fit_batch(HarmonicLines(n_harmonics=2), records)))
    assert found.thd_[0, 0] == pytest.approx(0.5, abs=0.03) and "THD" in found.summary()
    assert found.score(records[0]) > 0.95
    assert empty.thd_.shape == (0, 1) and empty.summary().startswith("0 harmonics")


def test_the_folded_curve_runs_through_the_samples(rng):
    """The second harmonic folds past the Nyquist frequency, and the other series must be taken off."""
    fit = HarmonicLines().fit(5 + shape(rng, 0.373, [1, 0.5]) + shape(rng, 0.0517, [1]) + noise(rng, 0.02))
    samples, curve = plot_folded(fit, series=1, ax=Figure().subplots()).lines
    assert np.std(samples.get_ydata() - np.interp(samples.get_xdata(), *curve.get_data())) < 0.025
    assert len(plot_samples(fit, ax=Figure().subplots()).lines[0].get_xdata()) == len(ROWS)
    assert plot_lines(fit, ax=Figure().subplots()).lines[-1].get_xdata() == pytest.approx(fit.frequencies_)
    with pytest.raises(ValueError, match="has 2 series"):
        plot_folded(fit, series=2)
    with pytest.raises(TypeError, match="HarmonicLines"):
        plot_folded(ToeplitzADMM())
