import numpy as np
import pytest

import rqmc


def posterior(x):
    """Three heads in ten tosses, under a uniform prior: the mean is 4 / 12."""
    likelihood = x[:, 0] ** 3 * (1 - x[:, 0]) ** 7 / 0.0023
    return {"evidence": likelihood, "moment": likelihood * x[:, 0]}


def results(count=400, f=posterior, **options):
    return [rqmc.integrate(f, rqmc.Sobol(1, "owen"), seed=seed, **options) for seed in range(count)]


def test_a_posterior_mean_is_covered_asymptotically():
    runs = results(budget=256)
    ratios = [run.ratio("moment", "evidence") for run in runs]
    derived = [run.derive(lambda m: m["moment"] / m[0]) for run in runs]
    for found in (ratios, derived):
        assert 0.93 <= np.mean([1 / 3 in each for each in found]) < 0.99
    assert list(ratios[0]) == pytest.approx(list(derived[0]), abs=0.02 * ratios[0].width)


@pytest.mark.parametrize(
    ("options", "guarantee"),
    [
        ({"budget": 1024}, "finite-sample"),
        ({"budget": 512, "adapt": True}, "finite-sample"),
        ({"atol": 0.02}, "anytime"),
    ],
)
@pytest.mark.filterwarnings("ignore:the values rejected:rqmc.RQMCWarning")
def test_with_bounds_a_ratio_keeps_a_guarantee(options, guarantee):
    runs = results(bounds=(0, 1), **options)
    found = [run.ratio(1, 0) for run in runs]
    assert {each.guarantee for each in found} == {guarantee}
    assert np.mean([1 / 3 in each for each in found]) >= 0.95
    assert np.median([each.width for each in found]) < 0.35
    assert runs[0].derive(sum).guarantee == ("heuristic" if "atol" in options else "asymptotic")


def test_the_finite_sample_ratio_is_clopper_pearsons_for_a_denominator_of_one():
    from scipy import stats

    def f(x):
        return np.column_stack([x[:, 0] < 0.3, np.ones(len(x))])

    result = rqmc.integrate(f, rqmc.IID(1), budget=100, bounds=([0, 1 - 1e-12], 1), seed=1)
    exact = stats.binomtest(round(100 * result.estimate[0]), 100).proportion_ci()
    assert list(result.ratio(0, 1)) == pytest.approx(list(exact), abs=1e-8)


@pytest.mark.parametrize("options", [{}, {"bounds": (-1, 1)}, {"bounds": (-1, 1), "atol": 0.05}])
def test_a_denominator_that_may_be_zero_gives_infinite_ends(options):
    def f(x):
        return np.column_stack([x[:, 0], x[:, 1] - 0.5])

    for seed in range(20):
        result = rqmc.integrate(f, rqmc.IID(2), budget=4096, seed=seed, confidence=0.999, **options)
        for found in (result.ratio(0, 1), result.derive(lambda m: m[0] / m[1] - 1)):
            assert found.width == np.inf
            assert "inf" in str(found)


def test_a_rare_denominator_gives_one_infinite_end():
    result = rqmc.integrate(lambda x: x < [0.5, 1e-9], 1, bounds=(0, 1), budget=999, seed=1)
    assert 0 < result.ratio(0, 1).low < result.ratio(0, 1).high == np.inf


def test_a_derived_value_may_have_any_shape():
    result = rqmc.integrate(lambda x: x**2, rqmc.Sobol(2, "owen"), seed=1, confidence=0.999)
    assert np.full((2, 2), 1 / 9) in result.derive(lambda m: np.outer(m, m))
    assert list(result.derive(lambda m: m[0])) == pytest.approx(list(result[0]), abs=1e-13)


@pytest.mark.parametrize("factor", [1, 3.7])
def test_outputs_that_differ_only_by_an_unseen_event_draw_a_warning(factor):
    def f(x):
        return np.column_stack([factor * x.prod(axis=1) + (x.sum(axis=1) > 3.99), x.prod(axis=1)])

    result = rqmc.integrate(f, 4, seed=1)
    with pytest.warns(rqmc.RQMCWarning, match="agree on the ratio"):
        result.ratio(0, 1)
    with pytest.warns(rqmc.RQMCWarning, match="agree on a value"):
        result.derive(lambda m: m[0] / m[1])


def test_an_anytime_ratio_gives_each_mean_half_of_the_error():
    [result] = results(1, bounds=(0, 1), atol=0.02)
    bottom, top = (rqmc.ConfidenceSequence((0, 1), confidence=0.975) for _ in range(2))
    bottom.update(result.replicate_means[:, 0])
    top.update(result.replicate_means[:, 1])
    expected = top.interval.low / bottom.interval.high, top.interval.high / bottom.interval.low
    assert tuple(result.ratio(1, 0)) == pytest.approx(expected)
