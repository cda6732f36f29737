import numpy as np
import pytest
from scipy import signal

from beatfold.separation.fastica import fastica
from beatfold.separation.tdsep import lagged_covariances, prime_lags, tdsep
from beatfold.separation.whitening import whitened, whitening_of
from beatfold_kernels.separate import joint_diagonaliser, tanh_in_place


def leakage(sources, method, n_leads):
    """The largest share of another source in any component, after mixing into `n_leads`."""
    sources = (sources - sources.mean(axis=1, keepdims=True)) / sources.std(axis=1, keepdims=True)
    mixing = np.random.default_rng(1).normal(size=(n_leads, len(sources))) * np.logspace(
        0, 4, len(sources)
    )
    whitening = whitening_of(mixing @ sources)
    found = method(whitened(mixing @ sources, whitening))
    assert found.converged
    assert len(found.rows) == len(sources)
    return np.sort(np.abs(found.rows @ whitening.forward @ mixing), axis=1)[:, -2].max()


@pytest.mark.parametrize("n_leads", [6, 10])
def test_fastica_unmixes_also_where_the_rank_is_low_and_sizes_differ(n_leads):
    rng = np.random.default_rng(0)
    sources = np.vstack([rng.laplace(size=(3, 40_000)), rng.uniform(size=(3, 40_000))])
    assert leakage(sources, fastica, n_leads) < 0.03


def test_fastica_says_when_there_is_nothing_to_converge_to():
    assert not fastica(
        np.random.default_rng(0).normal(size=(12, 5000)).astype(np.float32)
    ).converged


@pytest.mark.parametrize("n_leads", [6, 10])
def test_tdsep_unmixes_gaussian_sources_by_their_spectra(n_leads):
    noise = np.random.default_rng(0).normal(size=(6, 40_000))
    poles = [[1, -1.9 * np.cos(turn), 0.95**2] for turn in np.linspace(0.1, 1.2, 6)]
    sources = np.array([signal.lfilter([1], *pair) for pair in zip(poles, noise, strict=True)])
    assert leakage(sources, lambda white: tdsep(white, 1024), n_leads) < 0.03


def test_the_lags_are_the_papers_primes_scaled_to_the_rate():
    assert (len(prime_lags(1024)), prime_lags(1024)[-1], prime_lags(2048)[-1]) == (46, 199, 398)


@pytest.mark.parametrize("n_samples", [500, 7993, 8000, 20_000])
def test_lagged_covariances_equal_the_plain_products(n_samples):
    x = np.random.default_rng(0).normal(size=(3, n_samples)).cumsum(axis=1).astype(np.float32) / 100
    lags = np.array([1, 7, 199])
    plain = np.array([x[:, lag:].astype(float) @ x[:, :-lag].T for lag in lags]) / n_samples
    np.testing.assert_allclose(
        lagged_covariances(x, lags), (plain + plain.transpose(0, 2, 1)) / 2, atol=1e-5
    )


def test_indefinite_matrices_are_diagonalised_jointly():
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(7, 7)))[0]
    matrices = np.array([turn * rng.normal(size=7) @ turn.T for _ in range(5)])
    rows, _, converged = joint_diagonaliser(matrices, 1e-14, 50)
    assert converged
    assert np.abs(rows @ matrices @ rows.T * (1 - np.eye(7))).max() < 1e-6


def test_the_fused_tanh_is_numpys():
    x = np.concatenate([np.linspace(-12, 12, 1001), [1e30, -1e30]]).astype(np.float32)[None]
    y, slopes = x.copy(), np.ones(1)
    tanh_in_place(y, slopes)
    np.testing.assert_allclose(y, np.tanh(x), atol=2e-6)
    assert slopes[0] == pytest.approx(1 + np.sum(1 - np.tanh(x) ** 2), rel=1e-4)
