"""The values that the plots draw."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from toeplitz_admm import DampedLines, ModelWarning, PlanarLines, ResolutionWarning, ToeplitzADMM, eps_path
from toeplitz_admm.plotting import plot_convergence, plot_dual_polynomial, plot_eps_path, plot_lines, plot_samples
from toeplitz_admm.simulate import simulate_lines

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
plt = pytest.importorskip("matplotlib.pyplot")

LITERAL = {"noise_std": 0, "smoothing": False, "refine": False}
TWO_IN_DB = 20 * np.log10(2)


@pytest.fixture(autouse=True)
def render_and_close_figures():
    yield
    try:
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
    finally:
        plt.close("all")


def drawn(ax, label):
    """Return the x and y values of the one artist with this label."""
    (artist,) = [artist for artist in (*ax.lines, *ax.collections) if artist.get_label() == label]
    return np.asarray(artist.get_xydata() if artist in ax.lines else artist.get_offsets()).T


def lone_line(frequency=0.7, n_samples=64, n_channels=1, **options):
    return simulate_lines([frequency], n_samples, n_channels, amplitudes=[2], rng=0, **options)


def close_pair(bins_apart, **options):
    return simulate_lines([0.3, 0.3 + bins_apart / 20], 20, 3, rng=0, **options)


def with_scattered_gaps(Y):
    return np.where(np.random.default_rng(0).random(Y.shape) < 0.3, np.nan, Y)


def assert_line_touches_peak(ax, frequency, level, resolution, decibels=0.06):
    grid, levels = drawn(ax, "Periodogram")
    assert_allclose(drawn(ax, "Lines"), [[frequency], [level]], atol=min(resolution, decibels))
    assert levels.max() == pytest.approx(level, abs=decibels)
    assert grid[levels.argmax()] == pytest.approx(frequency, abs=resolution)
    assert ax.get_ylim()[0] < level < ax.get_ylim()[1]


@pytest.mark.parametrize(
    ("Y", "options", "frequency", "band"),
    [
        pytest.param(lone_line()[:, 0], {}, 0.7, (0, 1), id="vector"),
        pytest.param(lone_line(), {"centered": True, "sample_rate": 10}, -3, (-5, 5), id="centered"),
        pytest.param(lone_line(0.25, real=True), {"centered": True}, 0.25, (0, 0.5), id="real"),
        pytest.param(np.full(64, 2.0), {}, 0, (0, 0.5), id="constant"),
        pytest.param(2 * (-1.0) ** np.arange(64), {}, 0.5, (0, 0.5), id="nyquist"),
        pytest.param(lone_line(n_channels=600), {}, 0.7, (0, 1), id="many channels"),
        pytest.param(lone_line(missing_rows=30), {}, 0.7, (0, 1), id="missing rows"),
        pytest.param(with_scattered_gaps(lone_line(n_channels=3)), {}, 0.7, (0, 1), id="scattered gaps"),
        pytest.param(lone_line() + np.arange(64)[:, None], {"detrend": 1}, 0.7, (0, 1), id="trend"),
    ],
)
def test_a_lone_line_touches_its_periodogram_peak(Y, options, frequency, band):
    fit = ToeplitzADMM(**options).fit(Y)
    for ax in (plot_lines(fit), plot_lines(fit, Y)):
        assert_line_touches_peak(ax, frequency, TWO_IN_DB, resolution=(band[1] - band[0]) / 500)
        assert_allclose(drawn(ax, "Periodogram")[0, [0, -1]], band)


def test_the_periodogram_is_that_of_the_noisy_samples():
    Y = close_pair(3, noise_std=0.3)
    grid, levels = drawn(plot_lines(ToeplitzADMM().fit(Y)), "Periodogram")
    sums = np.exp(-2j * np.pi * np.outer(grid, np.arange(20))) @ Y / 20
    assert_allclose(levels, 10 * np.log10(np.mean(np.abs(sums) ** 2, axis=1)), atol=1e-8)


def test_given_samples_replace_the_fitted_ones():
    ax = plot_lines(ToeplitzADMM().fit(lone_line()), 10 * lone_line(n_channels=4))
    assert drawn(ax, "Periodogram")[1].max() == pytest.approx(TWO_IN_DB + 20, abs=0.01)


def test_a_covariance_fit_looks_like_the_fit_to_its_snapshots():
    Y = lone_line(n_samples=12, n_channels=200, noise_std=0.1)
    from_samples = plot_lines(ToeplitzADMM().fit(Y))
    from_covariance = plot_lines(ToeplitzADMM().fit_covariance(Y @ Y.conj().T / 200, 200))
    for label in ("Periodogram", "Lines"):
        assert_allclose(drawn(from_covariance, label), drawn(from_samples, label), atol=1e-4)


def test_a_long_record_is_thinned_but_keeps_its_peaks():
    Y = lone_line(0.123456, 30_000, noise_std=0.1)
    fit = ToeplitzADMM().fit(Y)
    ax = plot_lines(fit)
    assert_line_touches_peak(ax, 0.123456, TWO_IN_DB, resolution=1e-2)
    grid = drawn(ax, "Periodogram")[0]
    assert len(grid) < 70_000
    assert np.count_nonzero(np.abs(grid - 0.123456) < 1 / len(Y)) >= 15
    # A peak with no fitted line beside it must survive too.
    assert drawn(plot_lines(fit, lone_line(0.654321, 30_000)), "Periodogram")[1].max() > TWO_IN_DB - 0.06


@pytest.mark.parametrize("noise_std", [0, 1])
def test_a_fit_without_lines_can_be_plotted(noise_std):
    fit = ToeplitzADMM().fit(simulate_lines([], 64, 2, noise_std=noise_std, rng=0))
    ax = plot_lines(fit)
    assert drawn(ax, "Lines").size == 0
    assert -100 < ax.get_ylim()[0] < ax.get_ylim()[1] < 20
    assert drawn(plot_dual_polynomial(fit), "Dual polynomial")[1].max() < 1
    plot_convergence(fit)
    plot_eps_path([fit])


def test_plots_use_the_settings_of_the_fit_and_not_later_ones():
    fit = ToeplitzADMM(sample_rate=10).fit(lone_line()).set_params(sample_rate=1, centered=True)
    assert_line_touches_peak(plot_lines(fit), 7, TWO_IN_DB, resolution=0.02)


def mean_level(ax, label, low, high):
    """Return a curve's mean power between two frequencies, in dB."""
    grid, levels = drawn(ax, label)
    return 10 * np.log10(np.mean(10 ** (levels[(low < grid) & (grid < high)] / 10)))


def cosine(frequency, times):
    return np.cos(2 * np.pi * frequency * times + 1)


def light_curve(rng):
    """Return one line of amplitude 2 at unsorted stamps, with a third of the samples far noisier."""
    times = 100 * rng.random(150)
    sigma = np.where(np.arange(150) % 3, 0.02, 1.0)
    return 2 * cosine(1.3, times) + sigma * rng.standard_normal(150), times, sigma


def test_uneven_samples_count_by_their_error_bars(rng):
    y, times, sigma = light_curve(rng)
    fit = ToeplitzADMM(band=(0.5, 2)).fit(y, times=times, sigma=sigma)
    precision = 1 / (sigma**2 + fit.scatter_**2)
    for ax in (plot_lines(fit), plot_lines(fit, y)):
        grid, levels = drawn(ax, "Periodogram")
        sums = np.exp(-2j * np.pi * np.outer(grid, times)) @ (precision * (y - np.average(y, weights=precision)))
        assert_allclose(10 ** (levels / 20), 2 * np.abs(sums) / precision.sum(), atol=1e-5)
        assert_allclose(grid[[0, -1]], (0.5, 2))
        for label in ("Residual", "Noise level"):
            assert mean_level(ax, label, 0.5, 2) == pytest.approx(20 * np.log10(2 * 0.02 / np.sqrt(100)), abs=2)


@pytest.mark.parametrize(("real", "n_channels"), [(True, 1), (False, 1), (False, 4)])
def test_the_noise_level_is_where_white_noise_lies(real, n_channels):
    Y = lone_line(0.2, 1000, n_channels, noise_std=0.1, real=real, missing_rows=400)
    ax = plot_lines(ToeplitzADMM().fit(Y))
    expected = 20 * np.log10((2 if real else 1) * 0.1 / np.sqrt(600))
    for label in ("Residual", "Noise level"):
        assert mean_level(ax, label, 0.01, 0.49) == pytest.approx(expected, abs=0.6)
    assert ax.get_ylim()[0] < expected - 10


@pytest.mark.parametrize("band", [None, (0.1, 0.4)])
def test_an_offset_does_not_leak_through_gaps_over_a_weak_line(rng, band):
    y = 350 + 0.1 * cosine(0.21, np.arange(500)) + 0.05 * rng.standard_normal(500)
    y[rng.choice(500, 20, replace=False)] = np.nan
    grid, levels = drawn(plot_lines(ToeplitzADMM(band=band).fit(y)), "Periodogram")
    assert grid[np.where(grid > 0.003, levels, -np.inf).argmax()] == pytest.approx(0.21, abs=1e-3)


def test_red_noise_does_not_leak_through_gaps_over_its_quiet_band(rng):
    y = lfilter([1], [1, -1.6, 0.63], rng.standard_normal(1000)) + 0.3 * cosine(0.4, np.arange(1000))
    y[rng.choice(1000, 30, replace=False)] = np.nan
    ax = plot_lines(ToeplitzADMM().fit(y))
    for low, high in ((0.05, 0.1), (0.3, 0.48)):
        turns = np.exp(2j * np.pi * np.linspace(low, high, 100))
        expected = 10 * np.log10(np.mean(4 / 970 / np.abs(np.polyval([1, -1.6, 0.63], turns)) ** 2))
        for label in ("Residual", "Noise level"):
            assert mean_level(ax, label, low, high) == pytest.approx(expected, abs=1.5)


def spiky_fit(rng):
    y = 2 * cosine(0.25, np.arange(200)) + 0.01 * rng.standard_normal(200)
    y[[17, 90]] = [1e4, -1e3]
    with pytest.warns(ModelWarning, match="outlier"):
        return ToeplitzADMM(sample_rate=4).fit(y), y


def test_outliers_stay_out_of_the_periodogram(rng):
    fit, y = spiky_fit(rng)
    for ax in (plot_lines(fit), plot_lines(fit, y)):
        assert_line_touches_peak(ax, 1, TWO_IN_DB, resolution=0.02, decibels=0.1)


@pytest.mark.parametrize(("n_samples", "band"), [(64, (0.6, 0.8)), (64, (-0.4, 0.1)), (8000, (0.695, 0.705))])
def test_both_spectra_cover_only_the_band(n_samples, band):
    fit = ToeplitzADMM(band=band).fit(lone_line(n_samples=n_samples, noise_std=1e-3))
    frequency = 0.7 if band[0] > 0 else -0.3
    ax = plot_lines(fit)
    assert_line_touches_peak(ax, frequency, TWO_IN_DB, resolution=0.01)
    assert_allclose(drawn(ax, "Periodogram")[0, [0, -1]], band)
    ax = plot_dual_polynomial(fit)
    assert_allclose(drawn(ax, "Dual polynomial")[0, [0, -1]], band)
    assert_allclose(drawn(ax, "Atoms"), [[frequency], [1]], atol=1e-4)


def test_a_known_line_outside_the_band_is_in_view():
    fit = ToeplitzADMM(band=(0.1, 0.2), known_frequencies=[0.3]).fit(lone_line(0.3, noise_std=0.01))
    assert_line_touches_peak(plot_lines(fit), 0.3, TWO_IN_DB, resolution=0.01)


@pytest.mark.parametrize("is_even", [True, False])
def test_datetimes_give_hertz(rng, is_even):
    ticks = 50 * np.arange(80) if is_even else rng.integers(0, 4000, 80)
    Y = 2 * np.exp(2j * np.pi * 3 * ticks / 1000) + 1e-3 * rng.standard_normal(80)
    fit = ToeplitzADMM().fit(Y, times=np.datetime64("2024-01-01") + ticks.astype("timedelta64[ms]"))
    spectrum = plot_lines(fit)
    dual = plot_dual_polynomial(fit)
    assert_line_touches_peak(spectrum, 3, TWO_IN_DB, resolution=0.04)
    assert pytest.approx([3, 1], abs=1e-3) in drawn(dual, "Atoms").T.tolist()
    assert spectrum.get_xlabel() == dual.get_xlabel() == "Frequency (Hz)"
    assert plot_samples(fit).get_xlabel().endswith("(s)")


@pytest.mark.parametrize("decay", [0.5, -0.2])
def test_a_mode_touches_its_peak_and_its_bar_spans_the_width_at_half_power(decay):
    mode = np.exp((2j * np.pi * 3 - decay) * np.arange(400) / 10)
    ax = plot_lines(DampedLines(sample_rate=10).fit(2 * mode))
    assert_line_touches_peak(ax, 3, 20 * np.log10(2 * np.abs(mode).mean()), resolution=0.01)
    (bar,) = [lines.get_segments()[0] for lines in ax.collections if lines.get_label() == "_Widths"]
    assert_allclose(np.interp(bar[:, 0], *drawn(ax, "Periodogram")), bar[:, 1], atol=0.06)


def test_samples_are_drawn_at_their_stamps_with_their_error_bars(rng):
    y, times, sigma = light_curve(rng)
    fit = ToeplitzADMM(band=(0.5, 2)).fit(
        np.c_[y / 2 + sigma / 4 * rng.standard_normal(150), y], times=times, sigma=np.c_[sigma / 2, sigma]
    )
    ax = plot_samples(fit, channel=1)
    assert_allclose(drawn(ax, "Samples"), [times - times.min(), y], atol=1e-12)
    assert_allclose([np.ptp(bar[:, 1]) for bar in ax.collections[0].get_segments()], 2 * sigma)
    elapsed, curve = drawn(ax, "Fit")
    between = (elapsed[1:] + elapsed[:-1]) / 2
    assert_allclose(np.interp(between, elapsed, curve), 2 * cosine(1.3, times.min() + between), atol=0.06)


def test_outliers_are_marked_without_setting_the_scale(rng):
    ax = plot_samples(spiky_fit(rng)[0])
    times, values = drawn(ax, "Outliers, clipped to the frame")
    assert_allclose(times, [17 / 4, 90 / 4])
    assert -3 < ax.get_ylim()[0] < values[1] < -2 < 2 < values[0] < ax.get_ylim()[1] < 3
    assert drawn(ax, "Samples").shape == (2, 198)


def plane_wave(frequencies, shape=(8, 12)):
    return 2 * np.exp(2j * np.pi * np.tensordot(frequencies, np.indices(shape), 1))


def brightest(ax):
    """Return the place and the value of an image's highest pixel."""
    (image,) = ax.images
    pixels = image.get_array().T
    lower, upper = np.reshape(image.get_extent(), (2, 2)).T
    place = np.add(np.unravel_index(pixels.argmax(), pixels.shape), 0.5) / pixels.shape
    return lower + place * (upper - lower), pixels.max()


@pytest.mark.parametrize(
    ("part", "options", "frequencies", "limits"),
    [
        (np.asarray, {}, [0.25, 0.7], [(0, 1), (0, 1)]),
        (np.asarray, {"centered": True}, [0.25, -0.3], [(-0.5, 0.5), (-0.5, 0.5)]),
        (np.asarray, {"band": ((0.1, 0.4), (-0.4, 0))}, [0.25, -0.3], [(0.1, 0.4), (-0.4, 0)]),
        (np.real, {}, [0.25, -0.3], [(0, 0.5), (-0.5, 0.5)]),
    ],
)
def test_a_plane_wave_is_ringed_at_the_peak_of_the_image(part, options, frequencies, limits):
    Y = part(plane_wave(frequencies))
    fit = PlanarLines(**options).fit(Y)
    for ax in (plot_lines(fit), plot_lines(fit, np.dstack([Y, -Y]))):
        place, level = brightest(ax)
        assert_allclose(place, frequencies, atol=0.004)
        assert level == pytest.approx(TWO_IN_DB, abs=0.06)
        assert_allclose(drawn(ax, "Lines").T, [frequencies])
        assert_allclose([ax.get_xlim(), ax.get_ylim()], limits, atol=0.004)


def test_the_sky_is_the_beamformer_within_the_horizon(rng):
    positions = rng.uniform(-1.5, 1.5, (16, 2))
    steering = np.exp(2j * np.pi * positions @ [-0.6, 0.3])
    covariance = 4 * np.outer(steering, steering.conj()) + 0.01 * np.eye(16)
    covariance[3] = covariance[:, 3] = np.nan
    fit = PlanarLines().fit_covariance(covariance, 100, positions=positions)
    ax = plot_lines(fit)
    place, level = brightest(ax)
    assert_allclose(place, [-0.6, 0.3], atol=0.008)
    assert level == pytest.approx(TWO_IN_DB, abs=0.06)
    assert_allclose(np.hypot(*drawn(ax, "Horizon")), 1)
    assert ax.images[0].get_array().mask.mean() == pytest.approx(1 - np.pi / 4, abs=0.01)
    assert_allclose(drawn(plot_dual_polynomial(fit), "Atoms").T, [[-0.6, 0.3]], atol=1e-3)
    assert_allclose(drawn(plot_convergence(fit), "tol")[1], fit.tol)


def test_the_dual_polynomial_of_a_plane_peaks_at_its_atom():
    place, height = brightest(plot_dual_polynomial(PlanarLines(np.inf).fit(plane_wave([67 / 256, 171 / 256]))))
    assert_allclose([*place, height], [67 / 256, 171 / 256, 1], atol=1e-6)


@pytest.mark.parametrize("level", [0, 1])
def test_other_estimators_without_lines_can_be_plotted(rng, level):
    for fit in (DampedLines().fit(level * rng.standard_normal(64)), PlanarLines().fit(level * rng.normal(size=(8, 8)))):
        assert drawn(plot_lines(fit), "Lines").size == 0


@pytest.mark.parametrize("bins_apart", [0.5, 1e-2, 1e-4])
def test_the_dual_polynomial_reaches_one_at_each_line_and_dips_between(bins_apart):
    fit = ToeplitzADMM(sample_rate=44_100).fit(close_pair(bins_apart))
    ax = plot_dual_polynomial(fit)
    grid, values = drawn(ax, "Dual polynomial")
    low, high = fit.frequencies_
    assert values.max() <= 1 + 1e-6
    assert_allclose(np.interp([low, high], grid, values), 1, atol=1e-6)
    assert values[(low < grid) & (grid < high)].min() < 0.99
    assert_allclose(drawn(ax, "Atoms"), [[low, high], [1, 1]], rtol=1e-6)
    # Straight segments must follow the flanks, or a needle would be drawn as a wide triangle.
    midpoints = (grid[1:] + grid[:-1]) / 2
    assert_allclose(np.interp(midpoints, grid, values), fit.dual_polynomial(midpoints), atol=0.02)


@pytest.mark.parametrize(
    ("real", "lines", "band"), [(True, [0, 0.2, 0.5], (0, 0.5)), (False, [-0.3, 0.2], (-0.5, 0.5))]
)
def test_the_dual_polynomial_covers_the_band_of_the_frequencies(real, lines, band):
    ax = plot_dual_polynomial(ToeplitzADMM(centered=True).fit(simulate_lines(lines, 32, 8, real=real, rng=0)))
    assert_allclose(drawn(ax, "Dual polynomial")[0, [0, -1]], band, atol=1e-8)
    assert_allclose(np.sort(drawn(ax, "Atoms")[0]), lines, atol=1e-8)


def test_an_unresolved_fit_has_a_flat_polynomial_and_no_atoms():
    with pytest.warns(ResolutionWarning):
        ax = plot_dual_polynomial(ToeplitzADMM(np.inf, **LITERAL).fit(close_pair(0.2)))
    assert_allclose(drawn(ax, "Dual polynomial")[1], 1, atol=1e-3)
    assert "Atoms" not in [line.get_label() for line in ax.lines]


def test_the_eps_path_sets_apart_unresolved_fits_and_labels_infinity():
    with pytest.warns(ResolutionWarning):
        fits = eps_path(ToeplitzADMM(**LITERAL), close_pair(0.3), [1e-3, np.inf, 1e-5])
    ax = plot_eps_path(iter(fits))
    assert_allclose(drawn(ax, "Lines"), [[1e-3, 1e-3, 1e-5, 1e-5], [0.3, 0.315, 0.3, 0.315]])
    positions, frequencies = drawn(ax, "Not unique")
    assert_array_equal(frequencies, fits[1].frequencies_)
    assert_array_equal(positions, ax.get_xticks()[-1])
    assert 1e-3 < positions[0] < ax.get_xlim()[1]
    assert "infty" in ax.get_xticklabels()[-1].get_text()


def test_stronger_lines_get_larger_markers_on_the_eps_path():
    Y = simulate_lines([0.1, 0.4], 20, 3, amplitudes=[1, 5], rng=0)
    weak, strong = plot_eps_path([ToeplitzADMM(np.inf, **LITERAL).fit(Y)]).collections[0].get_sizes()
    assert strong > 2 * weak


def test_convergence_shows_the_history_and_the_tolerance():
    fit = ToeplitzADMM(method="admm", tol=1e-5).fit(close_pair(2, noise_std=0.1))
    ax = plot_convergence(fit)
    assert_allclose(drawn(ax, "Certificates").T, fit.solution_.history)
    assert_allclose(drawn(ax, "ADMM residual"), [np.arange(1, fit.n_iter_ + 1), fit.solution_.residuals])
    assert_array_equal(drawn(ax, "tol")[1], 1e-5)
    assert ax.get_yscale() == "log"


def test_convergence_keeps_the_best_gap_and_survives_zero_and_infinity():
    fit = ToeplitzADMM().fit(close_pair(2))
    fit.solution_ = replace(fit.solution_, history=np.array([[0, np.inf], [5, 0.1], [9, 0.5], [20, 0]]))
    assert_array_equal(drawn(plot_convergence(fit), "Best so far"), [[5, 9, 20], [0.1, 0.1, 1e-16]])


@pytest.mark.parametrize("plot", [plot_lines, plot_samples, plot_dual_polynomial, plot_convergence, plot_eps_path])
def test_plots_draw_on_the_given_axes_and_touch_nothing_else(plot, monkeypatch):
    monkeypatch.setattr(plt, "show", pytest.fail)
    fit, (figure, ax), settings = ToeplitzADMM().fit(close_pair(2)), plt.subplots(), dict(plt.rcParams)
    assert plot([fit] if plot is plot_eps_path else fit, ax=ax) is ax
    assert ax.has_data()
    assert plt.get_fignums() == [figure.number]
    assert dict(plt.rcParams) == settings


def test_bad_arguments_are_explained_before_a_figure_opens():
    Y = close_pair(2)
    fit = ToeplitzADMM().fit(Y)
    damped = DampedLines().fit(0.9 ** np.arange(20))
    planar = PlanarLines().fit(plane_wave([0.1, 0.3]))
    for error, message, call in [
        (ValueError, "Call fit", lambda: plot_lines(ToeplitzADMM())),
        (TypeError, "not Solution", lambda: plot_convergence(fit.solution_)),
        (ValueError, "20 samples of 3 channels", lambda: plot_lines(fit, Y.T)),
        (ValueError, "8 x 12 samples", lambda: plot_lines(planar, np.ones((12, 8)))),
        (ValueError, "infinite", lambda: plot_lines(fit, np.full(20, np.inf))),
        (ValueError, "from 0 to 2", lambda: plot_samples(fit, channel=3)),
        (ValueError, "no samples", lambda: plot_samples(ToeplitzADMM().fit_covariance(Y @ Y.conj().T))),
        (TypeError, "one axis", lambda: plot_samples(planar)),
        (TypeError, "two frequencies", lambda: plot_eps_path([planar])),
        (TypeError, "no convex problem.*no dual", lambda: plot_dual_polynomial(damped)),
        (TypeError, "no convex problem.*no duality gap", lambda: plot_convergence(damped)),
        (TypeError, "no convex problem.*no eps", lambda: plot_eps_path([damped])),
        (TypeError, "list of fits", lambda: plot_eps_path(fit)),
        (ValueError, "empty", lambda: plot_eps_path([])),
        (ValueError, "no eps", lambda: plot_eps_path([ToeplitzADMM(weight=np.eye(20)).fit(Y)])),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert not plt.get_fignums()


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\.\[plot\]"):
        plot_lines(ToeplitzADMM().fit(lone_line()))


def test_importing_the_module_does_not_import_matplotlib():
    check = "import sys, toeplitz_admm.plotting; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
