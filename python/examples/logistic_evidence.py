"""The evidence of a Bayesian logistic regression, and the posterior chance of one prediction."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_expit

import rqmc

Floats = NDArray[np.float64]
# Made-up doses, and whether each had an effect.
DOSES = np.linspace(-2, 2, 24)
EFFECTS = np.array([0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0, 1, 1, 1, 0, 1, 1, 1, 1, 1, 1])


def log_terms(coefficients: Floats) -> dict[str, Floats]:
    intercept, slope = coefficients.T
    scores = intercept[:, None] + slope[:, None] * DOSES
    likelihood = log_expit(np.where(EFFECTS, scores, -scores)).sum(axis=1)
    return {
        "evidence": likelihood,
        "with an effect at dose 1": likelihood + log_expit(intercept + slope),
    }


if __name__ == "__main__":
    # The likelihood fills a tiny part of this prior, and adapt finds it.
    vague_prior = rqmc.Normal(cov=400)
    result = rqmc.integrate(log_terms, 2, measure=vague_prior, log=True, adapt=True, seed=7)
    print(result)
    print("\nThe posterior mean of the chance of an effect at dose 1:")
    print(result.ratio("with an effect at dose 1", "evidence"))
