import math

import numpy as np
import pytest
from scipy import optimize

import rqmc
from rqmc import allocation
from rqmc._intervals.methods import METHODS
from rqmc.integrands import StepThird, XExp


def x_exp_variance(n):
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x = (np.arange(min(n, 4096))[:, None] + (nodes + 1) / 2) / min(n, 4096)
    values = x * np.exp(x - 1)
    within = (values - values @ weights[:, None] / 2) ** 2 @ weights / 2
    return within.mean() / n * (min(n, 4096) / n) ** 2


# Tables 1 and 2 of Jain et al. (2025): log2 N, the best n, the width, the width times N^rate.
TABLE_1 = [(0, 1, 5.02, 5.020114)] + [
    (4 + 3 * k, 2 ** (k + 1), width, 4.826379)
    for k, width in enumerate(
        [7.60e-1, 1.90e-1, 4.75e-2, 1.19e-2, 2.97e-3, 7.42e-4, 1.86e-4, 4.64e-5, 1.16e-5]
    )
]
TABLE_2 = [
    (0, 1, 4.00, 4.003728),
    (4, 2, 5.17e-1, 4.138086),
    (8, 4, 6.52e-2, 4.175717),
    (12, 8, 8.17e-3, 4.185407),
    (16, 16, 1.02e-3, 4.187848),
    (20, 32, 1.28e-4, 4.188459),
    (24, 64, 1.60e-5, 4.188612),
    (28, 128, 2.00e-6, 4.188651),
]


@pytest.mark.parametrize(
    ("table", "variance_at", "rate"),
    [(TABLE_1, lambda n: 2 / (9 * n * n), 2 / 3), (TABLE_2, x_exp_variance, 3 / 4)],
)
def test_the_papers_tables_to_the_printed_digits(table, variance_at, rate):
    for log_budget, n, printed, scaled in table:
        budget = 2**log_budget
        assert allocation.bennett_best(budget, variance_at) == n
        width = allocation.bennett_width(budget, n, variance_at(n))
        assert float(f"{width:.2e}") == printed
        assert round(width * budget**rate, 6) == scaled


@pytest.mark.parametrize("theta", [1, 1.01, 1.5, 2, 3])
@pytest.mark.parametrize("budget", [2**10, 1e7])
def test_theorems_1_and_2_match_a_direct_search(theta, budget):
    def width(log_n):
        return allocation.bennett_width(budget, math.exp(log_n), 0.1 * math.exp(-theta * log_n))

    best = optimize.minimize_scalar(
        width, bounds=(0, math.log(budget) - 1), options={"xatol": 1e-9}
    )
    assert allocation.bennett_optimum(budget, 0.1, theta) == pytest.approx(
        math.exp(best.x), rel=1e-3
    )
    assert allocation.bennett_ratio(budget, 0.1, theta) == pytest.approx(best.fun / width(0))


def test_the_cap_stays_under_7_at_a_budget_of_1024():
    assert 6.5 < max(allocation.bennett_cap(1024, theta) for theta in np.linspace(1, 3, 41)) < 7


@pytest.mark.parametrize("a", [1, 1.5, 2.25])
@pytest.mark.parametrize("b", [2, 5])
def test_the_corollaries_of_nakayama_and_tuffin(a, b):
    table = {
        ("standardized-moment", "clt"): (1, a, 1),
        ("standardized-moment", "interval"): (1, a, 1),
        ("bounded-variation", "clt"): (1 / (2 * a - 1), 1, 2),
        ("bounded", "clt"): (1 / (2 * a + 1), 2 * a / (2 * a + 1), 3),
        ("moment", "clt"): (b / (2 * a * (b + 2) + b), 2 * a * (b + 1) / (2 * a * (b + 2) + b), 4),
        ("bounded-variation", "interval"): (1 / (4 * a - 3), (3 * a - 2) / (4 * a - 3), 5),
        ("moment", "interval"): (1 / (4 * a + 1), 3 * a / (4 * a + 1), 6),
    }
    for (assumption, goal), expected in table.items():
        assert allocation.growth_limit(a, assumption, goal, b) == pytest.approx(expected)
        n, replicates = allocation.growth_split(10**7, a, assumption, goal, b)
        assert 10 ** (7 * 0.9 * expected[0]) / 4 < n < 10 ** (7 * expected[0])
        assert 0.9e7 <= n * replicates <= 1e7


@pytest.mark.parametrize("method", METHODS)
def test_splits_use_the_budget(method):
    for budget in [*range(24, 300), 10**6, 2**30 - 1]:
        n, replicates = allocation.split(budget, method)
        assert n & (n - 1) == 0
        assert 0.9 * budget <= n * replicates <= budget


def test_splits_suit_their_methods():
    assert all(
        16 <= allocation.split(budget, "student").replicates <= 31 for budget in range(16, 5000)
    )
    assert [allocation.split(2**k, "betting").n for k in (12, 16)] == [4, 8]
    assert allocation.split(2**16, "hoeffding").n == 1
    assert allocation.split(24 * 1024, "median-of-means") == (1024, 24)
    assert allocation.split(2**16, "catoni", 0.999).replicates == 16


def test_a_pilot_recovers_known_rates_and_feeds_the_rules():
    fit = allocation.fit_rate(StepThird(), 1, replicates=256, seed=1)
    assert abs(fit.theta - 2) < 3 * fit.theta_error < 0.05
    assert abs(fit.sigma0_squared - 2 / 9) < 3 * fit.sigma0_squared_error < 0.04
    assert allocation.bennett_best(2**13, fit) == 16
    assert allocation.bennett_optimum(2**13, fit) == pytest.approx(13, abs=1)
    assert allocation.growth_limit(fit).c == pytest.approx(1 / 5, abs=0.01)
    assert allocation.fit_rate(XExp(), rqmc.Sobol(1, "owen"), seed=1).alpha == pytest.approx(
        1.5, abs=0.05
    )
    plain = allocation.fit_rate(lambda x: 4 * x[:, 0], rqmc.IID(1), bounds=(0, 4), seed=1)
    assert abs(plain.theta - 1) < 3 * plain.theta_error
    assert plain.sigma0_squared == pytest.approx(1 / 12, rel=0.3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: allocation.split(10, "median-of-means"),
        lambda: allocation.bennett_optimum(100, 0.1, 0.5),
        lambda: allocation.growth_limit(0.5),
        lambda: allocation.bennett_best(99, allocation.fit_rate(lambda x: 9 * x[:, 0] ** 2, 1)),
        lambda: allocation.growth_limit(0.8, "bounded-variation"),
        lambda: allocation.growth_limit(1, "moment", "interval", 1),
        lambda: allocation.fit_rate(lambda x: 0 * x[:, 0], 1),
    ],
)
def test_rules_refuse_what_their_theorems_exclude(call):
    with pytest.raises(ValueError, match=";"):
        call()
