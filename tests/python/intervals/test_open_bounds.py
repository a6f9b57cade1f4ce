"""Guarantees from one bound alone."""

import pickle

import numpy as np
import pytest
from scipy import stats

import rqmc

POSITIVE, NEGATIVE = (0, np.inf), (-np.inf, 0)


def lognormal(z):
    return np.exp(2 * z[:, 0])


@pytest.mark.parametrize("method", ["betting", "gaffke"])
@pytest.mark.parametrize(
    "law", [stats.pareto(1.3), stats.lognorm(2, scale=1e-30), stats.bernoulli(0.1), stats.chi2(50)]
)
def test_a_lower_limit_holds_and_is_of_use(method, law):
    samples = law.rvs((1000, 300), random_state=1)
    lows = np.array(
        [
            rqmc.interval(x, method, bounds=POSITIVE, side="lower", confidence=0.9).low
            for x in samples
        ]
    )
    assert np.mean(lows > law.mean()) <= 0.115  # Gaffke's is exact for two values.
    assert np.median(lows) > 0.4 * law.mean()


def test_gaffkes_limit_is_clopper_and_pearsons_whatever_the_upper_bound():
    values = 7.0 * (np.arange(50) % 5 == 0)
    found = rqmc.interval(values, "gaffke", bounds=POSITIVE, side="lower")
    assert tuple(found) == (pytest.approx(7 * stats.beta.ppf(0.05, 10, 41), rel=1e-6), np.inf)


@pytest.mark.parametrize("method", ["betting", "gaffke"])
def test_the_mirror_image_and_values_at_the_bound(method):
    values = stats.expon.rvs(size=200, random_state=1)
    lower = rqmc.interval(3 + values, method, bounds=(3, np.inf), side="lower")
    upper = rqmc.interval(-3 - values, method, bounds=(-np.inf, -3), side="upper")
    assert tuple(upper) == (-np.inf, pytest.approx(-lower.low))
    assert tuple(rqmc.interval([0] * 9, method, bounds=POSITIVE, side="lower")) == POSITIVE


def test_a_sequence_holds_at_every_look_as_its_scale_grows():
    law, misses, ends = stats.lognorm(2), 0, []
    for values in law.rvs((300, 40, 25), random_state=1):
        sequence = rqmc.ConfidenceSequence(POSITIVE, 0.9, side="lower")
        lows = [sequence.update(part) or sequence.interval.low for part in values]
        assert np.all(np.diff(lows) > -1e-12)
        misses, ends = misses + (max(lows) > law.mean()), [*ends, lows[-1]]
    assert misses <= 30
    assert np.median(ends) > 0.5 * law.mean()


@pytest.mark.parametrize("options", [{}, {"method": "gaffke"}, {"rtol": 0.02}])
@pytest.mark.parametrize("sign", [1, -1])
def test_integrate_gives_a_limit_that_is_saved_whole(options, sign):
    bounds, side = (POSITIVE, "lower") if sign > 0 else (NEGATIVE, "upper")
    result = rqmc.integrate(
        lambda z: sign * lognormal(z),
        1,
        measure=rqmc.Normal(),
        bounds=bounds,
        side=side,
        seed=1,
        **options,
    )
    near, far = sorted(map(abs, result.interval))
    assert 0.85 * np.exp(2) < near < np.exp(2) < far == np.inf
    assert result.interval.guarantee == ("anytime" if "rtol" in options else "finite-sample")
    assert result.converged
    assert pickle.loads(pickle.dumps(result)) == result
    assert {"gaffke", "hoeffding"} & set(result.compare()) == {"gaffke"}
    assert "adapt" not in str(result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"side": "two-sided"}, 'no upper limit can be guaranteed.*side="lower"'),
        ({"side": "upper"}, "no upper limit"),
        ({"bounds": NEGATIVE}, "no lower limit"),
        ({"bounds": (-np.inf, np.inf)}, "a finite end"),
        ({"method": "hoeffding"}, "use betting or gaffke"),
        ({"adapt": True}, "adapt needs both.*put-call parity"),
        ({"failures": "bound"}, "failures needs both"),
        ({"controls": {0: 1}}, "controls needs both"),
        ({"log": True}, "log needs both"),
        ({"bounds": (1, np.inf)}, "outside the bounds"),
    ],
)
def test_what_cannot_be_guaranteed_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(lambda x: x[:, 0], 1, **{"bounds": POSITIVE, "side": "lower"} | options)


def test_an_infinite_value_is_still_refused():
    with pytest.raises(ValueError, match="returned inf"):
        rqmc.integrate(lambda x: np.full(len(x), np.inf), 1, bounds=POSITIVE, side="lower")
    with pytest.raises(ValueError, match="is inf"):
        rqmc.interval([1, np.inf], "gaffke", bounds=POSITIVE, side="lower")
