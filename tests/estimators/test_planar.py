"""Lines in a plane: grids, arrays of any shape, unequal receivers, and the bound for the same geometry."""

import doctest
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import toeplitz_admm
from toeplitz_admm import ModelWarning, PlanarLines, ResolutionWarning, fit_batch
from toeplitz_admm._inference.sources.array import Array, Mismatch, Receivers
from toeplitz_admm._inference.sources.likelihood import CorrelatedSources, Sources
from toeplitz_admm._inference.sources.scoring import EXACT, refitted
from toeplitz_admm._model.families.plane import SKY, PlanePositionsFamily
from toeplitz_admm._model.observations import prepare_observations
from toeplitz_admm._solver.effort import Effort
from toeplitz_admm.bounds import planar_crb

LINES = np.array([[0.1, 0.8], [0.14, 0.84], [0.6, 0.8]])  # On a 12 x 10 grid the first two are half a bin apart.
COSINES = np.array([[-0.6, 0.1], [0.3, 0.4]])


def waves(positions, frequencies):
    return np.exp(2j * np.pi * positions @ np.transpose(frequencies))


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def indices(*shape):
    return np.moveaxis(np.indices(shape), 0, -1).astype(float)


def circle(elements=8, radius=0.6):
    turns = 2 * np.pi * np.arange(elements) / elements
    return radius * np.c_[np.cos(turns), np.sin(turns)]


def clean_grid():
    return waves(indices(12, 10), LINES) @ np.array([1, 1j, -0.5])


def snapshots(rng, positions, cosines=COSINES, count=200, gains=1.0, noise=0.1):
    signal = waves(positions, cosines) @ gaussian(rng, len(cosines), count)
    return np.reshape(gains, (-1, 1)) * signal + np.reshape(noise, (-1, 1)) * gaussian(rng, len(positions), count)


def assert_within_errors(fit, truth):
    assert fit.frequencies_.shape == np.shape(truth)
    assert (np.abs(fit.frequencies_ - truth) < 4 * fit.frequency_std_).all()
    assert fit.frequency_std_.max() < 0.03
    assert fit.solution_.status == "solved"


def test_the_docstring_example_runs():
    (example,) = doctest.DocTestFinder(recurse=False).find(PlanarLines, module=toeplitz_admm)
    assert doctest.DocTestRunner().run(example) == (0, 4)


def test_one_snapshot_with_gaps_gives_paired_lines_and_fills_the_gaps(rng):
    Y = clean_grid() + 0.03 * gaussian(rng, 12, 10)
    Y[rng.random(Y.shape) < 0.5] = np.nan
    fit = PlanarLines().fit(Y)
    assert_within_errors(fit, LINES)
    assert_allclose(fit.predict(), clean_grid(), atol=0.06)
    assert_allclose(fit.predict(indices(12, 10)), fit.predict(), atol=1e-12)
    assert_allclose(fit.residual_, Y - fit.predict(), atol=1e-12)
    assert not fit.solution_.dual[np.isnan(Y).ravel()].any()


def test_a_real_grid_has_each_wave_once(rng):
    Y = 2 + np.cos(2 * np.pi * indices(12, 10) @ [-0.1, 0.3] + 1) + 0.01 * rng.standard_normal((12, 10))
    fit = PlanarLines().fit(Y)
    assert_allclose(fit.frequencies_, [[0, 0], [0.1, -0.3]], atol=1e-3)
    assert_allclose(fit.amplitudes_[:, 0], [2, np.exp(-1j)], atol=0.02)
    assert fit.predict().dtype == float


def test_the_exact_form_recovers_noiseless_lines():
    assert_allclose(PlanarLines(noise_std=0).fit(clean_grid()).frequencies_, LINES, atol=1e-8)


def test_band_and_centring_name_the_frequencies(rng):
    Y = clean_grid() + 0.01 * gaussian(rng, 12, 10)
    assert_within_errors(PlanarLines(band=((-0.5, -0.3), (0.5, 1))).fit(Y), [[-0.4, 0.8]])
    assert_within_errors(PlanarLines(centered=True).fit(Y), [[-0.4, -0.2], [0.1, -0.2], [0.14, -0.16]])


def test_the_dual_polynomial_touches_one_at_the_atoms_and_stays_under_it(rng):
    fit = PlanarLines().fit(snapshots(rng, circle()), positions=circle())
    points = indices(101, 101) / 50 - 1
    points = points[np.linalg.norm(points, axis=2) <= 1]
    direct = np.linalg.norm(waves(circle(), points).conj().T @ fit.solution_.dual, axis=1) / fit.weight_function(points)
    assert_allclose(fit.dual_polynomial(points), direct, rtol=1e-5)
    assert direct.max() < 1 + 1e-6
    assert_allclose(fit.dual_polynomial(fit.solution_.frequencies), 1, atol=1e-4)


def test_sources_on_the_horizon_have_directions_and_finite_errors(rng):
    azimuths = np.radians([200, 350])
    truth = np.c_[np.cos(azimuths), np.sin(azimuths)]
    fit = PlanarLines().fit(snapshots(rng, circle(), truth), positions=circle())
    assert_within_errors(fit, truth)
    assert np.linalg.norm(fit.frequencies_, axis=1).max() <= 1 + 1e-12
    assert_allclose(fit.directions()[:, 0], [200, 350], atol=0.2)
    assert (fit.directions()[:, 1] < 5).all()
    assert "azimuth" in fit.summary()


def test_a_covariance_with_a_dead_element_gives_what_its_samples_do(rng):
    Y = snapshots(rng, circle())
    Y[3] = np.nan
    of_samples = PlanarLines().fit(Y, positions=circle())
    of_covariance = PlanarLines().fit_covariance(Y @ Y.conj().T / 200, 200, positions=circle())
    assert_within_errors(of_covariance, COSINES)
    assert_allclose(of_covariance.frequencies_, of_samples.frequencies_, atol=1e-5)
    assert_allclose(of_covariance.frequency_std_, of_samples.frequency_std_, rtol=1e-3)


def test_an_element_that_gives_zeros_is_taken_to_be_dead(rng):
    Y = snapshots(rng, circle())
    Y[3] = 0
    with pytest.warns(ModelWarning, match=r"Elements \[3\] give only zeros"):
        assert_within_errors(PlanarLines().fit(Y, positions=circle()), COSINES)


def test_a_coherent_pair_is_not_taken_for_unequal_gains(rng):
    # Two equal waves are exactly one wave under a real taper.
    truth = np.array([[0.1, 0.3], [0.4, 0.35]])
    Y = waves(circle(), truth) @ np.ones((2, 1)) * gaussian(rng, 200) + 0.05 * gaussian(rng, 8, 200)
    fit = PlanarLines().fit(Y, positions=circle())
    assert_within_errors(fit, truth)
    assert_array_equal(fit.gains_, np.ones(8))


@pytest.mark.parametrize("noise_follows_gain", [True, False])
def test_unequal_receivers_are_measured_and_give_no_false_source(rng, noise_follows_gain):
    gains = np.array([1.3, 0.8, 1.0, 1.15, 0.7, 1.0, 0.9, 1.2])
    Y = snapshots(rng, circle(), gains=gains, noise=0.1 * (gains if noise_follows_gain else gains[::-1] ** 2))
    fit = PlanarLines().fit(Y, positions=circle())
    assert_within_errors(fit, COSINES)
    assert_allclose(fit.gains_, gains, rtol=0.04)
    assert_allclose(fit.residual_, Y - fit.predict(), atol=1e-12)


def test_coherent_sources_are_found_through_unequal_noise(rng):
    noise = 0.1 * np.array([[1], [4], [1], [0.5], [2], [1], [8], [1]])
    Y = waves(circle(), COSINES) @ np.array([[1], [0.7j]]) * gaussian(rng, 200) + noise * gaussian(rng, 8, 200)
    fit = PlanarLines().fit(Y, positions=circle())
    assert_within_errors(fit, COSINES)
    assert not fit.outliers_.any()


def test_a_receiver_that_hears_nothing_is_named(rng):
    with pytest.warns(ModelWarning, match=r"signal at elements \[2\]"):
        fit = PlanarLines().fit(snapshots(rng, circle(), gains=[1, 1, 0, 1, 1, 1, 1, 1]), positions=circle())
    assert_within_errors(fit, COSINES)


def test_grating_lobes_are_warned_of_and_a_band_chooses_among_them(rng):
    positions = 1.1 * indices(4, 4).reshape(-1, 2)
    Y = snapshots(rng, positions, [[0.3, 0.4]], count=5)
    with pytest.warns(ResolutionWarning, match="grating lobe"):
        PlanarLines().fit(Y, positions=positions)
    for lobe in ([0.3, 0.4], [0.3 - 1 / 1.1, 0.4], [0.3, 0.4 - 1 / 1.1]):
        band = np.add.outer(lobe, [-0.2, 0.2])
        assert_within_errors(PlanarLines(band=band).fit(Y, positions=positions), [lobe])


def test_elements_on_one_line_give_a_warning_and_no_finite_error(rng):
    positions = np.outer(np.arange(6), [0.3, 0.3])
    y = waves(positions, [0.3, 0.4]) + 0.1 * gaussian(rng, 6)
    with pytest.warns(ResolutionWarning) as raised:
        fit = PlanarLines().fit(y, positions=positions)
    assert any("one line" in str(warning.message) for warning in raised)
    assert_allclose(fit.frequencies_.sum(axis=1), [0.7], atol=0.05)
    assert np.isinf(fit.frequency_std_).all()


def test_standard_errors_match_the_scatter_and_the_bound(rng):
    truth = np.array([[0.2, 0.3], [0.25, 0.34]])
    amplitudes = np.array([1, 1j])
    positions = indices(20, 16)
    fits = [PlanarLines().fit(waves(positions, truth) @ amplitudes + 0.3 * gaussian(rng, 20, 16)) for _ in range(60)]
    pairs = [fit for fit in fits if len(fit.frequencies_) == 2]
    assert len(pairs) >= 57
    scatter = np.sqrt(np.mean([(fit.frequencies_ - truth) ** 2 for fit in pairs], axis=0))
    bound = planar_crb(truth, np.outer(amplitudes, amplitudes.conj()), 0.09, positions.reshape(-1, 2), 1)
    least = np.sqrt(bound.diagonal()).reshape(2, 2)
    assert_allclose(np.mean([fit.frequency_std_ for fit in pairs], axis=0), least, rtol=0.03)
    assert_allclose(scatter, least, rtol=0.3)


def test_noise_alone_rarely_gives_a_line(rng):
    assert sum(len(PlanarLines().fit(gaussian(rng, 20, 16)).frequencies_) for _ in range(200)) <= 6


def test_fits_survive_pickling_and_batches(rng):
    Y = snapshots(rng, circle(), count=4)
    fit = PlanarLines().fit(Y, positions=circle())
    (batched,) = fit_batch(PlanarLines(), [Y], shared={"positions": circle()})
    for other in (pickle.loads(pickle.dumps(fit)), batched):
        assert other.summary() == fit.summary()
        assert_array_equal(other.predict(), fit.predict())
        assert_array_equal(other.dual_polynomial(COSINES), fit.dual_polynomial(COSINES))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PlanarLines().fit(np.ones(8)), "pass positions"),
        (lambda: PlanarLines().fit(np.ones((1, 8))), "2 samples on each axis"),
        (lambda: PlanarLines().fit(np.broadcast_to(0j, (10**5, 10**5))), "limited to 131,072"),
        (lambda: PlanarLines().fit(np.ones((4, 4)), sigma=np.ones(4)), "grid's shape"),
        (lambda: PlanarLines().fit(np.ones((4, 4))).directions(), "no spacing"),
        (lambda: PlanarLines().fit(np.ones((3, 8)), positions=circle()), r"Pass Y\.T"),
        (lambda: PlanarLines().fit(np.ones(8), positions=np.ones((8, 3))), "two coordinates"),
        (lambda: PlanarLines().fit(np.ones(8), positions=np.ones((8, 2))), "same position"),
        (lambda: PlanarLines().fit(np.ones(8), positions=1e4 * circle()), "in wavelengths"),
        (lambda: PlanarLines().fit_covariance(np.eye(7), positions=circle()), "R must have a row for each of the 8"),
        (lambda: PlanarLines(band=(0, 1)).fit(np.ones((4, 4))), "a pair for each axis"),
        (lambda: PlanarLines(band=((0.8, 1), (0.8, 1))).fit(np.ones(8), positions=circle()), "unit disc"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_radio_sky_shows_its_three_brightest_sources(measured):
    data = np.load(measured / "lofar_rs509.npz")
    with pytest.warns(ModelWarning):
        fit = PlanarLines().fit_covariance(data["R"], int(data["n_snapshots"]), positions=data["positions"])
    brightest = fit.directions()[np.argsort(-np.linalg.norm(fit.amplitudes_, axis=1))[:5]]
    assert np.abs(data["directions"][:, None] - brightest).max(axis=2).min(axis=1).max() < 1.5


def test_a_scan_of_many_channels_peaks_at_their_summed_power(rng):
    family = PlanePositionsFamily(circle(), SKY, False)
    Y = snapshots(rng, circle(), count=6)
    peaks, heights = family.peaks(family.padded(Y), 2)
    assert_allclose(peaks[np.argsort(peaks[:, 0])], COSINES, atol=0.08)
    assert_allclose(heights, np.linalg.norm(waves(circle(), peaks).conj().T @ Y, axis=1) ** 2, rtol=0.02)


def covariance_array(rng, cosines):
    family = PlanePositionsFamily(circle(), SKY, False)
    return Array(prepare_observations(snapshots(rng, circle(), cosines, noise=0.5), family), Effort())


@pytest.mark.parametrize("mismatch", Mismatch)
@pytest.mark.parametrize("correlated", [False, True])
def test_the_covariance_likelihood_has_the_slope_that_it_states(rng, mismatch, correlated):
    array = covariance_array(rng, COSINES)
    receivers = Receivers(mismatch, rng.uniform(0.7, 1.3, 8), rng.uniform(0.002, 0.004, 8))
    by_gain, by_noise = receivers.design

    def at(step):
        lines = COSINES + step[:4].reshape(2, 2).T
        last = step[-by_gain.shape[1] :]
        moved = Receivers(
            mismatch, receivers.gains * np.exp(by_gain @ last), receivers.variances * np.exp(by_noise @ last)
        )
        return CorrelatedSources(array, lines, moved) if correlated else Sources(array, lines, 0.02 + step[4:6], moved)

    size = 4 + by_gain.shape[1] + (0 if correlated else 2)
    differences = [(at(step).misfit - at(-step).misfit) / 2e-6 for step in 1e-6 * np.eye(size)]
    assert_allclose(at(np.zeros(size)).gradient(), differences, rtol=1e-5, atol=1e-3)


def test_a_source_slides_along_the_rim(rng):
    array = covariance_array(rng, [[1.1, 0.0]])
    start = Sources(array, np.array([[np.cos(0.2), np.sin(0.2)]]), np.ones(1) / 50, Receivers.alike(array, 0.01))
    assert_allclose(refitted(start, EXACT).lines, [[1, 0]], atol=0.01)


@pytest.mark.parametrize("model", ["deterministic", "stochastic", "uncorrelated"])
def test_the_bound_inverts_a_fisher_matrix_found_by_differences(rng, model):
    positions = rng.uniform(-1, 1, (6, 2))
    signals = gaussian(rng, 2, 3)
    covariance = signals @ signals.conj().T / 3
    if model == "uncorrelated":
        covariance = np.diag(covariance.diagonal())

    def moment(step):
        """The mean of the samples, or their covariance, with the frequencies first among the parameters."""
        steering = waves(positions, COSINES + step[:4].reshape(2, 2))
        if model == "deterministic":
            return steering @ (signals + step[4:].view(complex).reshape(2, 3))
        cross = complex(*step[7:]) if model == "stochastic" else 0
        sources = covariance + np.array([[step[5], cross], [np.conj(cross), step[6]]])
        return steering @ sources @ steering.conj().T + (0.5 + step[4]) * np.eye(6)

    size = {"deterministic": 16, "stochastic": 9, "uncorrelated": 7}[model]
    slopes = np.array([(moment(step) - moment(-step)) / 2e-6 for step in 1e-6 * np.eye(size)])
    if model == "deterministic":
        fisher = 2 / 0.5 * np.einsum("amn,bmn->ab", slopes.conj(), slopes).real
    else:
        relative = np.linalg.solve(moment(np.zeros(size)), slopes)
        fisher = 3 * np.einsum("amn,bnm->ab", relative, relative).real
    bound = planar_crb(COSINES, covariance, 0.5, positions, 3, model=model)
    assert_allclose(bound, np.linalg.inv(fisher)[:4, :4], rtol=1e-6, atol=1e-10)


def test_the_bound_refuses_what_has_none():
    with pytest.raises(ValueError, match="one line"):
        planar_crb(COSINES, [1, 1], 1, np.outer(np.arange(8), [0.3, 0.2]), 10)
    with pytest.raises(ValueError, match="singular"):
        planar_crb([[0.1, 0.1], [1.1, 0.1]], [1, 1], 1, indices(4, 4).reshape(-1, 2), 10)
    with pytest.raises(ValueError, match="model must be"):
        planar_crb(COSINES, [1, 1], 1, circle(), 10, model="gaussian")
