"""Factor a covariance matrix by principal components."""

import numpy as np

from ..._base.checks import Floats


def principal_factor(cov: Floats) -> Floats:
    """A with A A^T = cov, and orthogonal columns from the largest down."""
    deviations = np.sqrt(np.abs(np.diag(cov)))
    # On the scale of correlations, a small variance is not mistaken for rounding.
    units = np.where(deviations > 0, deviations, 1.0)
    with np.errstate(over="ignore"):
        correlation = np.clip(cov / units / units[:, None], -2, 2)
    if np.abs(correlation - correlation.T).max() > 1e-6:
        raise ValueError("cov is not symmetric; give a covariance matrix")
    values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
    if values[0] < -1e-8 * values[-1] or cov[deviations == 0].any():
        raise ValueError(
            "cov is not positive semidefinite (its correlations have the eigenvalue "
            f"{values[0]:.3g}); give a covariance matrix"
        )
    kept = values > 4e-16 * len(values) * values[-1]
    factor = np.zeros_like(cov)
    if kept.any():
        root = deviations[:, None] * vectors[:, kept] * np.sqrt(values[kept])
        rotated = root @ np.linalg.svd(root, full_matrices=False)[2].T
        # Libraries differ in the signs of their vectors; a seed must give the same inputs anyway.
        leading = np.argmax(np.abs(rotated) > 1e-6 * np.abs(rotated).max(axis=0), axis=0)
        factor[:, : kept.sum()] = rotated * np.sign(rotated[leading, np.arange(kept.sum())])
    return factor
