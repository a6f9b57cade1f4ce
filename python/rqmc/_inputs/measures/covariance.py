"""Factor a covariance matrix by principal components."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

import numpy as np

from ... import _core
from ..._base.checks import Floats, require_memory

_SLOW_DIM = 256  # From here on a factorization may be long enough to want Ctrl-C.


def _epsilon_of(cov: Floats) -> float:
    """Of the type that the matrix was computed in, even if it has since been widened."""
    with np.errstate(over="ignore"):
        is_single = np.array_equal(cov, cov.astype(np.float32)) and (cov % 1).any()
    return float(np.finfo(np.float32 if is_single else float).eps)


def _rounding_of(cov: Floats, largest: float) -> float:
    """How far below 0 rounding may have put a variance in any direction.

    A posterior is a difference of matrices that may be far larger than it, so it is allowed the
    rounding of entries near 1 too.
    """
    epsilon = _epsilon_of(cov)
    of_ones = min(epsilon ** (2 / 3), 1e-3 * largest)
    return float(max(16 * epsilon * len(cov) ** 0.5 * largest, of_ones))


def checked_variances(variances: Floats, name: str = "cov") -> Floats:
    """With those that are below 0 by rounding set to 0."""
    listed = np.atleast_1d(variances)
    if (least := listed.min()) < 0 and least < -_rounding_of(listed, max(listed.max(), 0)):
        raise ValueError(f"{name} has the variance {least}; give none below 0")
    return np.asarray(np.maximum(variances, 0))


def _root_by_correlations(cov: Floats) -> Floats | None:
    """On this scale a small variance is not mistaken for rounding. None if rounding spoils it."""
    deviations = np.sqrt(np.maximum(np.diag(cov), 0))
    units = np.where(deviations > 0, deviations, 1.0)
    with np.errstate(over="ignore"):
        correlation = np.clip(cov / units / units[:, None], -2, 2)
    if np.abs(correlation - correlation.T).max() > 1e-6 or cov[deviations == 0].any():
        return None
    values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
    if values[0] < -max(1e-8, 16 * _epsilon_of(cov)) * values[-1]:
        return None
    kept = values > 4e-16 * len(values) * values[-1]
    return np.asarray(deviations[:, None] * vectors[:, kept] * np.sqrt(values[kept]))


def _root_within_rounding(cov: Floats, name: str) -> Floats:
    values, vectors = np.linalg.eigh(cov / 2 + cov.T / 2)
    rounding = _rounding_of(cov, max(values[-1], 0))
    if np.abs(cov / 2 - cov.T / 2).max() > rounding:
        raise ValueError(f"{name} is not symmetric; give a covariance matrix")
    if values[0] < -rounding:
        may_be_printed = -values[0] < 0.005 * len(cov) ** 0.5 * np.diag(cov).min()
        cause = (
            ". The likely cause is that a singular matrix was rounded; give it with all its "
            f"digits, or add {-1.1 * values[0]:.2g} to its diagonal and scale it back"
            if may_be_printed
            else ", which is more than rounding explains; give a covariance matrix"
        )
        raise ValueError(
            f"{name} is not positive semidefinite: it has the eigenvalue {values[0]:.3g}{cause}"
        )
    return np.asarray(vectors[:, values > 0] * np.sqrt(values[values > 0]))


def _factored(cov: Floats, name: str) -> Floats:
    root, factor = _root_by_correlations(cov), np.zeros_like(cov)
    root = _root_within_rounding(cov, name) if root is None else root
    if rank := root.shape[1]:
        rotated = root @ np.linalg.svd(root, full_matrices=False)[2].T
        # Libraries differ in the signs of their vectors; a seed must give the same inputs anyway.
        leading = np.argmax(np.abs(rotated) > 1e-6 * np.abs(rotated).max(axis=0), axis=0)
        factor[:, :rank] = rotated * np.sign(rotated[leading, np.arange(rank)])
    return factor


def _interruptibly(compute: Callable[[], Floats]) -> Floats:
    """LAPACK does not look for Ctrl-C. So it gets a thread, which is left behind after one."""
    future: Future[Floats] = Future()

    def work() -> None:
        try:
            future.set_result(compute())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not future.done():
        wait([future], 0.1)
    return future.result()


def require_room_to_factor(dim: int, name: str) -> None:
    """An eigenvalue and a singular value decomposition hold about ten such matrices at once."""
    remedy = "use fewer inputs, or apply a factor of your own to independent ones inside f"
    require_memory(80 * dim * dim, f"factoring a {dim:,} x {dim:,} {name}", remedy)


def principal_factor(cov: Floats, name: str = "cov") -> Floats:
    """A with A A^T = cov, and orthogonal columns from the largest down."""
    if cov.ndim != 2 or cov.shape[0] != cov.shape[1] or not cov.size:
        raise ValueError(f"{name} has shape {cov.shape}; give a square matrix")
    checked_variances(np.diag(cov), name)
    if len(cov) < _SLOW_DIM:
        return _factored(cov, name)
    require_room_to_factor(len(cov), name)
    return _interruptibly(lambda: _factored(cov, name))


def brownian_factor(times: Floats) -> Floats:
    """`principal_factor` of min(s, t). At even times its columns are known: they are sines."""
    count = len(times)
    steps, period = np.arange(1, count + 1), 4 * count + 2
    if not np.allclose(times, times[-1] / count * steps, rtol=1e-12, atol=0):
        require_room_to_factor(count, "covariance")
        return principal_factor(np.minimum.outer(times, times))
    require_memory(24 * count * count, f"a path of {count:,} times", 'use construction="bridge"')
    sines, odd = np.sin(2 * np.pi / period * np.arange(period)), 2 * steps - 1
    lengths = np.sqrt(times[-1] / count / (2 * count + 1)) / np.sin(np.pi / period * odd)
    factor = np.empty((count, count))
    for step, row in enumerate(factor, 1):
        np.multiply(sines[step * odd % period], lengths, out=row)
    return factor


def normal_log_density(mean: Floats, factor: Floats) -> Callable[[Floats], Floats]:
    """Of mean + A z. `factor` is A, whose columns are orthogonal, or its diagonal."""
    lengths = factor if factor.ndim == 1 else np.linalg.norm(factor, axis=0)
    if not lengths.all():
        raise ValueError(
            "a singular covariance has no density, which Importance needs; "
            "leave out the inputs that are constant or follow from the others"
        )
    whitening = factor / lengths / lengths
    constant = np.log(lengths).sum() + len(lengths) * np.log(2 * np.pi) / 2

    to_scores = _core.normal(np.zeros(len(lengths)), whitening.T)  # BLAS would round by the batch.

    def log_at(x: Floats) -> Floats:
        z = to_scores.apply(x - mean, True)[0]
        return np.asarray(-np.einsum("ij,ij->i", z, z) / 2 - constant)

    return log_at
