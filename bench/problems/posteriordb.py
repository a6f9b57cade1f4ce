"""Fifteen models of posteriordb (Magnusson, Buerkner and Vehtari), as a user would pose them.

The data are not part of the project. A folder must have each data set as JSON under its own name,
diamonds.json with the `R` factor of its design and response, and reference.json with the `mean` and
`sd` of each model's reference draws. An ordering of parameters is a log likelihood of -inf.
"""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import rqmc

LINE, POSITIVE = (-math.inf, math.inf), (0, math.inf)
Data = dict[str, Any]


class Model(NamedTuple):
    log_likelihood: Callable[[Any], Any]  # Of an array with the parameters as its columns.
    prior: list[Any]
    reported: Callable[[Any], Any] = np.positive  # What the reference describes.
    exact_means: Any = ()  # Of the first few parameters, where they are known.


def flat(side: tuple[float, float], count: int = 1) -> rqmc.Box:
    return rqmc.Box(*np.outer(side, np.ones(count)))


def normals(count: int, deviation: float) -> rqmc.Normal:
    return rqmc.Normal(np.zeros(count), deviation**2)


def log_normal(residual: Any, deviation: Any) -> Any:
    """But for a constant."""
    return -np.log(deviation) - (residual / deviation) ** 2 / 2


def of_triangle(triangle: Any, rows: int) -> Callable[[Any], Any]:
    """A regression's, from the R factor of its design and response. The noise comes last."""

    def log_likelihood(x: Any) -> Any:
        residuals = (triangle[:, -1] - x[:, :-1] @ triangle[:, :-1].T) / x[:, -1:]
        return -rows * np.log(x[:, -1]) - (residuals**2).sum(axis=1) / 2

    return log_likelihood


def regression(columns: list[Any], response: Any, noise: Any, coefficients: Any = None) -> Model:
    """A flat prior on the coefficients makes their means those of least squares."""
    design = np.column_stack(np.broadcast_arrays(*columns)).astype(float)
    triangle = np.linalg.qr(np.c_[design, response], mode="r")
    exact = () if coefficients else np.linalg.lstsq(design, response, rcond=None)[0]
    prior = [coefficients or flat(LINE, len(columns)), noise]
    return Model(of_triangle(triangle, len(response)), prior, exact_means=exact)


def kidiq(data: Data) -> Model:
    return regression([1, data["mom_iq"]], data["kid_score"], stats.halfcauchy(scale=2.5))


def earnings(data: Data) -> Model:
    return regression([1, data["height"]], data["earn"], flat(POSITIVE))


def mesquite(data: Data) -> Model:
    names = "diam1", "diam2", "canopy_height", "total_height", "density", "group"
    return regression([1, *map(data.get, names)], data["weight"], flat(POSITIVE))


def nes(data: Data) -> Model:
    before, after = ("real_ideo", "race_adj"), ("educ1", "gender", "income")
    ages = np.equal.outer([2, 3, 4], data["age_discrete"])
    columns = [1, *map(data.get, before), *ages, *map(data.get, after)]
    return regression(columns, data["partyid7"], flat(POSITIVE))


def autoregression(data: Data) -> Model:
    now, *lags = np.lib.stride_tricks.sliding_window_view(data["y"], 6).T[::-1]
    return regression([1, *lags], now, stats.halfcauchy(scale=2.5), normals(6, 10))


def correlated_regression(data: Data) -> Model:
    return regression(list(data["X"].T), data["y"], stats.halfnorm(scale=10), normals(5, 10))


def summer_temperatures(data: Data) -> Model:
    prior = [stats.norm(data[f"pmu{x}"], data[f"ps{x}"]) for x in ("alpha", "beta")]
    return regression([1, data["x"]], data["y"], flat(POSITIVE), prior)


def diamonds(data: Data) -> Model:
    of_data, of_noise = of_triangle(data["R"], data["N"]), stats.t(3, scale=10).logpdf
    prior = [normals(24, 1), stats.t(3, 8, 10), flat(POSITIVE)]
    return Model(lambda x: of_data(x) + of_noise(x[:, -1]), prior)


def arma(data: Data) -> Model:
    def log_likelihood(x: Any) -> Any:
        level, memory, carried, noise = x.T
        last, shock, total = level, 0, 0
        for value in data["y"]:
            last, shock = value, value - (level + memory * last + carried * shock)
            total += shock**2
        return -len(data["y"]) * np.log(noise) - total / noise**2 / 2

    return Model(log_likelihood, [normals(1, 10), normals(2, 2), stats.halfcauchy(scale=2.5)])


def garch(data: Data) -> Model:
    def log_likelihood(x: Any) -> Any:
        level, base, reaction, memory = x.T
        variance, total = data["sigma1"] ** 2, 0
        for value in data["y"]:
            total += log_normal(value - level, np.sqrt(variance))
            variance = base + reaction * (value - level) ** 2 + memory * variance
        return np.where(reaction + memory < 1, total, -np.inf)

    return Model(log_likelihood, [flat(LINE), flat(POSITIVE), rqmc.Box([0, 0], 1)])


def two_normals(data: Data) -> Model:
    def log_likelihood(x: Any) -> Any:
        means, deviations, shares = x[:, :2].T, x[:, 2:4].T, np.array([x[:, 4], 1 - x[:, 4]])
        logs = np.log(shares)
        total = sum(np.logaddexp(*(logs + log_normal(y - means, deviations))) for y in data["y"])
        return np.where(means[0] < means[1], total, -np.inf)

    spread = stats.halfnorm(scale=2)
    return Model(log_likelihood, [normals(2, 2), spread, spread, stats.beta(5, 5)])


def counts_under_a_process(data: Data) -> Model:
    squares = np.subtract.outer(data["x"], data["x"]) ** 2

    def with_log_rates(x: Any) -> Any:
        length, size = x[:, :2].T[..., None, None]
        kernel = size**2 * np.exp(-squares / (2 * length**2)) + 1e-10 * np.eye(len(squares))
        return np.c_[x[:, :2], (np.linalg.cholesky(kernel) @ x[:, 2:, None])[..., 0]]

    def log_likelihood(x: Any) -> Any:
        log_rates = with_log_rates(x)[:, 2:]
        return log_rates @ data["k"] - np.exp(log_rates).sum(axis=1)

    prior = [stats.gamma(25, scale=0.25), stats.halfnorm(scale=2), normals(len(squares), 1)]
    return Model(log_likelihood, prior, with_log_rates)


def hidden_states(data: Data) -> Model:
    def with_complements(x: Any) -> Any:
        return np.c_[x[:, 0], 1 - x[:, 0], x[:, 1], 1 - x[:, 1], x[:, 2:]]

    def log_likelihood(x: Any) -> Any:
        moves, means = np.log(with_complements(x)[:, :4]).T.reshape(2, 2, -1), x[:, 2:].T
        forward = log_normal(data["y"][0] - means, 1)
        for value in data["y"][1:]:
            forward = np.logaddexp(*(forward[:, None] + moves)) + log_normal(value - means, 1)
        return np.where(
            (np.diff(means, axis=0, prepend=0) > 0).all(0), np.logaddexp(*forward), -np.inf
        )

    return Model(log_likelihood, [rqmc.Box([0, 0], 1), rqmc.Normal([3, 10])], with_complements)


def eight_schools(data: Data) -> Model:
    def with_effects(x: Any) -> Any:
        return np.c_[x[:, :1] + x[:, 1:2] * x[:, 2:], x[:, :2]]

    def log_likelihood(x: Any) -> Any:
        return log_normal(data["y"] - with_effects(x)[:, :8], data["sigma"]).sum(axis=1)

    prior = [normals(1, 5), stats.halfcauchy(scale=5), normals(8, 1)]
    return Model(log_likelihood, prior, with_effects)


def lynx_and_hare(data: Data) -> Model:
    """Lotka and Volterra's equations in logarithms, by five Runge-Kutta steps a year."""
    counts, steps = np.log([data["y_init"], *data["y"]])[..., None], 5

    def log_likelihood(x: Any) -> Any:
        birth, eaten, death, fed = x[:, :4].T / steps
        logs, total = np.log(x[:, 4:6].T), 0

        def change(at: Any) -> Any:
            return np.array([birth - eaten * np.exp(at[1]), fed * np.exp(at[0]) - death])

        for year, seen in enumerate(counts):
            for _ in range(steps if year else 0):
                slopes = [change(logs)]
                for share in (0.5, 0.5, 1):
                    slopes.append(change(logs + share * slopes[-1]))
                logs = logs + np.tensordot([1, 2, 2, 1], slopes, 1) / 6
            total += log_normal(seen - logs, x[:, 6:].T).sum(axis=0)
        return np.nan_to_num(total, nan=-np.inf, neginf=-np.inf)

    rates = [stats.truncnorm(-2, np.inf, 1, 0.5), stats.truncnorm(-1, np.inf, 0.05, 0.05)]
    starts, noises = stats.lognorm(1, scale=10), stats.lognorm(1, scale=1 / math.e)
    return Model(log_likelihood, [*rates, *rates, starts, starts, noises, noises])


# By posteriordb's name, which begins with that of the data set.
MAKERS = {
    "kidiq-kidscore_momiq": kidiq,
    "earnings-earn_height": earnings,
    "mesquite-mesquite": mesquite,
    "nes1972-nes": nes,
    "arK-arK": autoregression,
    "sblrc-blr": correlated_regression,
    "kilpisjarvi_mod-kilpisjarvi": summer_temperatures,
    "diamonds-diamonds": diamonds,
    "arma-arma11": arma,
    "garch-garch11": garch,
    "low_dim_gauss_mix-low_dim_gauss_mix": two_normals,
    "hmm_example-hmm_example": hidden_states,
    "eight_schools-eight_schools_noncentered": eight_schools,
    "hudson_lynx_hare-lotka_volterra": lynx_and_hare,
    "gp_pois_regr-gp_pois_regr": counts_under_a_process,
}


def read(path: Path) -> Data:
    def with_arrays(entries: Data) -> Data:
        return {key: np.array(x) if isinstance(x, list) else x for key, x in entries.items()}

    return dict(json.loads(path.read_bytes(), object_hook=with_arrays))
