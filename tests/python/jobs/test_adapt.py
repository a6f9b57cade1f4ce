import json
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from chances import most_by_chance
from functions import Counted, fails, product, sees_batches, two_outputs
from places import DATA
from rqmc.integrands import RidgeJump, RidgeKink, RidgeSmooth

UNIT = {"bounds": (0, 1), "adapt": True}
NOISE = np.random.default_rng(1)
STEPS = rqmc.BrownianMotion(np.arange(1, 13) / 12, "cholesky")


@pytest.fixture(autouse=True)
def _same_noise_in_any_order():
    NOISE.bit_generator.state = np.random.default_rng(1).bit_generator.state


def asian_call(paths):
    return np.maximum(np.exp(0.3 * paths).mean(axis=1) - 1, 0)


@pytest.mark.parametrize(
    ("f", "mean"),
    [
        (lambda x: np.where(abs(x[:, 1] - 0.3) < 1e-3, 1, x[:, 0] / 4), 0.002 + 0.998 / 8),
        (lambda x: NOISE.random(len(x)), 0.5),
        (lambda x: x[:, 0] < 0.5, 0.5),
        (lambda x: x.max(axis=1) < 0.05, 0.0025),
    ],
    ids=["a missed spike", "pure noise", "a jump along a cut", "constant on the pilot"],
)
def test_integrands_that_fool_the_learner_are_covered(f, mean, request):
    is_noise = "noise" in request.node.name
    # On pure noise Gaffke's interval is nearly exact, at about 95.7%, so it takes more runs.
    seeds = range(5000 if is_noise else 1000)
    runs = [rqmc.integrate(f, 2, budget=600, seed=seed, **UNIT) for seed in seeds]
    assert np.mean([mean in run.interval for run in runs]) >= 0.95


@pytest.mark.filterwarnings("ignore:the values rejected:rqmc.RQMCWarning")
@pytest.mark.parametrize("f", [RidgeJump(3), RidgeKink(3)])
def test_runs_to_a_tolerance_cover_and_take_fewer_evaluations(f):
    runs = [rqmc.integrate(f, 3, atol=2e-3, seed=seed, **UNIT) for seed in range(200)]
    assert np.mean([f.mean in run.interval for run in runs]) >= 0.95
    assert all(run.converged and run.interval.width <= 4e-3 for run in runs)
    plain = rqmc.integrate(f, 3, atol=2e-3, bounds=(0, 1), seed=1)
    assert np.median([run.evaluations for run in runs]) < plain.evaluations / 4


@pytest.mark.parametrize(("dim", "most"), [(1, 0.2), (16, 0.1), (300, 0.5)])
def test_a_ridge_is_learned(dim, most):
    f = RidgeSmooth(dim)
    learned = rqmc.integrate(f, dim, seed=1, **UNIT)
    plain = rqmc.integrate(f, dim, bounds=(0, 1), seed=1)
    assert f.mean in learned.interval
    assert (learned.interval.method, learned.interval.guarantee) == ("gaffke", "finite-sample")
    assert learned.interval.width < most * plain.interval.width
    assert learned.adaptation.gain == pytest.approx(
        plain.interval.width / learned.interval.width, 0.5
    )


# Every budget from 100 to 260, among which the check of rows and the pilot begin.
BUDGETS = [2, 50, *range(100, 260), 300, 1000, 12345]


@pytest.mark.parametrize("options", [{"bounds": (0, 1)}, {}, {"bounds": (0, 1), "atol": 1e-5}])
@pytest.mark.filterwarnings("ignore:the run reached its cap:rqmc.RQMCWarning")
def test_f_sees_exactly_the_evaluations_and_nearly_all_the_budget(options):
    for budget in BUDGETS:
        f = Counted(product)
        result = rqmc.integrate(f, 2, budget=budget, adapt=True, seed=1, **options)
        assert 0.9 * budget <= f.points == result.evaluations <= budget
        assert f.points == result.adaptation.evaluations + result.n * result.replicates


@pytest.mark.parametrize(
    ("f", "sampler", "options", "mean"),
    [
        (lambda x: 0 * x[:, 0] + 0.3, 2, {}, 0.3),
        (lambda x: 1e-300 * product(x), 2, {"bounds": (0, 1e-300)}, 0.25e-300),
        (lambda x: 1e300 * product(x), 2, {"bounds": (-1e300, 1e300)}, 0.25e300),
        (lambda x: 1e308 * product(x), 2, {"bounds": (-1e308, 1e308)}, 0.25e308),
        (lambda x: 1e12 + product(x), 2, {"bounds": (1e12, 1e12 + 1)}, 1e12 + 0.25),
        (product, rqmc.Lattice(2), {}, 0.25),
        (product, rqmc.Halton(2), {"side": "upper"}, 0.25),
        (product, rqmc.IID(2), {"method": "empirical-bernstein"}, 0.25),
        (product, rqmc.Sobol(2, "owen"), {"side": "lower"}, 0.25),
        (product, rqmc.DigitalNet([[2, 1], [2, 3]], 2), {}, 0.25),
        (lambda x: x[:, 0], 2100, {"budget": 1024}, 0.5),
        (product, 2, {"measure": rqmc.Box(0, [0.5, 2])}, 0.25),
        (lambda z: z.sum(axis=1) > 1, 2, {"measure": rqmc.Normal(cov=0.5)}, stats.norm.sf(1)),
        (lambda x: x.sum(axis=1) < 1, 2, {"measure": rqmc.Marginals([stats.expon()] * 2)}, 0.26424),
        (two_outputs, 2, {"bounds": (0, [1, 2]), "simultaneous": True}, [1 - np.exp(-1), 0.5]),
        (lambda x: x[:, :1] * np.linspace(0, 1, 20), 2, {}, np.linspace(0, 0.5, 20)),
    ],
)
def test_awkward_problems_work(f, sampler, options, mean):
    result = rqmc.integrate(f, sampler, seed=1, **{"budget": 2**13, **UNIT, **options})
    assert mean in result.interval
    assert np.all(np.abs(result.estimate - mean) <= 0.04 * np.max(mean))
    assert result.compare()[result.interval.method] == result.interval
    assert "A pilot of" in str(result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n": 4}, "adapt chooses it"),
        ({"sigma": 1}, "leave one out"),
        ({"method": "hoeffding"}, "cannot gain"),
        ({"method": "gaffke", "atol": 0.1}, "stops at a tolerance"),
        ({"sampler": rqmc.Lattice(2, [1, 3], 7)}, "all its 7 points"),
        ({"sampler": rqmc.Sobol(2, None)}, "unrandomized"),
    ],
)
def test_what_cannot_adapt_is_refused_before_f_runs(options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(fails, **{"sampler": 2, **UNIT, **options})


def test_f_is_still_held_to_its_own_bounds():
    with pytest.raises(ValueError, match=r"outside the bounds \(0, 1\)"):
        rqmc.integrate(lambda x: x[:, 0] + 1e-3 * (x[:, 1] < 0.02), 2, seed=1, **UNIT)


def test_without_bounds_a_rotation_is_kept_only_where_it_helps():
    def widths(f, dim, **options):
        runs = [rqmc.integrate(f, dim, adapt=a, seed=1, **options) for a in (True, False)]
        return runs[0], runs[0].standard_error / runs[1].standard_error

    turned, ratio = widths(asian_call, 12, measure=STEPS, budget=2**17)
    assert (turned.interval.method, turned.adaptation.learned) == ("hall", "a rotation")
    assert ratio < 0.3
    left, ratio = widths(lambda x: np.exp(x).sum(axis=1), rqmc.Sobol(6, "owen"))
    assert "no rotation" in left.adaptation.learned
    assert ratio < 1.2
    stopped = [
        rqmc.integrate(asian_call, 12, measure=STEPS, atol=3e-5, adapt=a, seed=1)
        for a in (True, False)
    ]
    assert stopped[0].evaluations < stopped[1].evaluations / 2
    assert turned.estimate == pytest.approx(stopped[1].estimate, abs=5e-5)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[:, 0] * (x.mean() > 0.6),
        lambda x: np.exp((log := -((x - 0.5) ** 2).sum(axis=1)) - log.max()),
        lambda x: np.random.default_rng(7).random(len(x)) < x[:, 0] ** 2,
    ],
)
@pytest.mark.parametrize("options", [{"bounds": (0, 1)}, {"atol": 1e-3}])
def test_an_f_that_mixes_rows_or_seeds_itself_is_refused(f, options):
    for seed in range(20):
        with pytest.raises(ValueError, match=r"axis=1, or a random generator"):
            rqmc.integrate(f, 2, adapt=True, seed=seed, **options)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: NOISE.random(len(x)) < x[:, 0],
        lambda x: NOISE.random(len(x)) < 0.03,
        lambda x: 0.5 * x[:, 0] + 1e-7 * (len(x) % 3),
        lambda x: np.abs(x.sum(axis=1) * len(x) / len(x) - x.sum(axis=1) + 1e-17 * (len(x) > 1)),
    ],
)
def test_honest_noise_and_rounding_pass(f):
    for seed in range(100):
        assert rqmc.integrate(f, 2, budget=256, seed=seed, **UNIT).evaluations <= 256


def reseeded(x):
    return (x[:, 0] + np.random.default_rng(0).random(len(x))) / 2


@pytest.mark.parametrize(
    ("f", "bounds"),
    [
        (lambda x: np.column_stack([NOISE.random(len(x)), reseeded(x)]), (0, 1)),
        (lambda x: 1e5 + reseeded(x), (1e5, 1e5 + 1)),
    ],
)
def test_neither_a_noisy_output_nor_an_offset_hides_a_fault(f, bounds):
    with pytest.raises(ValueError, match="seeded inside f"):
        rqmc.integrate(f, 2, bounds=bounds, adapt=True, seed=1)


@pytest.mark.parametrize(
    ("kind", "weights", "step"), [("f4", [-50, 0, 50], 0.01), ("f8", [1e6, -2e6, 1e6], 0.001)]
)
@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
def test_rounding_that_a_difference_quotient_magnifies_passes(kind, weights, step):
    def greek(z):
        prices = [(100 + k * step) * np.exp(0.2 * z) for k in (-1, 0, 1)]
        means = [each.astype(kind) @ np.full(64, 1 / 64, kind) for each in prices]
        return weights @ np.maximum(np.array(means) - 100, 0)

    options = {"measure": rqmc.BrownianMotion(np.arange(1, 65) / 64), "budget": 2048}
    for seed in range(10):
        assert rqmc.integrate(greek, adapt=True, seed=seed, **options).adaptation.evaluations >= 64


RUNS = [{"budget": 2**15}, {"atol": 1e-4}, {"bounds": None, "budget": 2**15}]


@pytest.mark.parametrize("options", RUNS)
def test_threads_and_executors_give_the_same_bits(options):
    f, options = RidgeKink(4), {**UNIT, **options, "seed": 1}
    alone = rqmc.integrate(f, 4, threads=1, **options)
    assert alone == rqmc.integrate(f, 4, threads=3, **options)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert alone == rqmc.integrate(f, 4, executor=pool, **options)


@pytest.mark.parametrize("options", RUNS)
@pytest.mark.parametrize("share", [0.05, 0.8])
def test_a_run_broken_in_its_pilot_or_after_resumes_to_the_same_bits(tmp_path, options, share):
    options = {**UNIT, **options, "seed": 1}
    whole = rqmc.integrate(sees_batches, 3, **options)
    broken = Counted(sees_batches, share * whole.evaluations - 300)
    with pytest.raises(KeyboardInterrupt):
        rqmc.integrate(broken, 3, checkpoint=tmp_path / "run", **options)
    f = Counted(sees_batches)
    assert rqmc.integrate(f, 3, checkpoint=tmp_path / "run", **options) == whole
    assert f.points <= whole.evaluations - broken.points / 2 + 200  # The last task is lost.


def test_a_result_keeps_its_own_bounds_through_saving(tmp_path):
    result = rqmc.integrate(RidgeKink(2), 2, budget=512, seed=1, **UNIT)
    result.save(tmp_path / "result.json")
    for copy in (rqmc.Result.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert (copy, copy.adaptation, str(copy.compare())) == (
            result,
            result.adaptation,
            str(result.compare()),
        )
    assert all(
        0 <= found.low < RidgeKink.mean < found.high <= 1
        for found in result.compare().values()
        if found.guarantee == "finite-sample"
    )
    stored = rqmc.Result.load(DATA / "result-1-adapted.json")
    assert list(stored.compare()["gaffke"]) == pytest.approx(list(stored.interval))


def test_the_gain_is_over_monte_carlo_on_f_itself():
    result = rqmc.integrate(RidgeSmooth(4), 4, seed=1, **UNIT)
    variance = special.ndtr(stats.norm.ppf((np.arange(9999) + 0.5) / 9999) + 1).var()
    own = result.n * result.replicate_means.var()
    assert result.diagnostics.variance_gain == pytest.approx(variance / own, rel=0.05)


def test_advice_to_adapt_appears_where_it_would_gain():
    def advice(f, **options):
        return "adapt" in "".join(rqmc.integrate(f, 10, seed=1, **options).diagnostics.advice)

    assert advice(lambda x: (1 + x.mean(axis=1)) ** -11, bounds=(0, 1))
    assert not advice(lambda x: (1 + x.mean(axis=1)) ** -11, **UNIT)
    assert not advice(lambda x: NOISE.random(len(x)) < 0.5, bounds=(0, 1))
    assert not advice(product)


def test_the_command_line_adapts():
    words = [
        "integrate",
        "RidgeKink",
        "--dim",
        "4",
        "--bounds",
        "0",
        "1",
        "--adapt",
        "--seed",
        "1",
        "--json",
    ]
    printed = json.loads(subprocess.check_output([sys.executable, "-m", "rqmc", *words]))
    assert printed == rqmc.integrate(RidgeKink(4), 4, seed=1, **UNIT).to_dict()


def test_a_rare_event_is_learned_under_a_coarse_relative_tolerance():
    def run(seed, adapt):
        return rqmc.integrate(
            lambda z: z.sum(axis=1) > 6.4,
            4,
            measure=rqmc.Normal(),
            rtol=0.1,
            adapt=adapt,
            seed=seed,
            bounds=(0, 1),
        )

    learned = [run(seed, True) for seed in range(40)]
    misses = sum(special.ndtr(-3.2) not in result.interval for result in learned)
    assert misses <= most_by_chance(40, 0.005)  # An anytime interval seldom uses its allowance.
    assert np.median([result.evaluations for result in learned]) < 250_000
    assert run(1, False).evaluations > 1_000_000


@pytest.mark.parametrize("atol", [0.05, 0.04, 0.03])
def test_a_few_looks_are_enough_where_the_error_falls_slowest(atol):
    def covers(seed):
        return (
            0.5
            in rqmc.integrate(
                lambda x: x[:, 0], rqmc.IID(1), atol=atol / 4, adapt=True, seed=seed
            ).interval
        )

    assert 600 - sum(map(covers, range(600))) <= most_by_chance(600, 0.028)  # Four looks share 5%.


def test_each_end_gives_way_by_what_rounding_in_the_map_may_cost():
    result = rqmc.integrate(
        lambda x: 1e6 + product(x), 2, bounds=(1e6, 1e6 + 1), adapt=True, seed=1
    )
    bounds = [ends[0] for ends in result.to_dict()["bounds"].values()]
    bare = rqmc.interval(result.replicate_means, "gaffke", bounds=bounds)
    assert min(bare.low - result.interval.low, result.interval.high - bare.high) > np.spacing(1e6)


def test_a_tolerance_that_cannot_be_met_does_not_fill_the_memory():
    options = {"bounds": (-1, 1), "rtol": 0.1, "budget": 2**25, "adapt": True, "seed": 1}
    with pytest.warns(rqmc.RQMCWarning, match="reached its cap"):
        result = rqmc.integrate(lambda x: x[:, 0] - x[:, 1], rqmc.IID(2), **options)
    assert result.replicates <= 2**23


@pytest.mark.parametrize("threads", [2, 7])
def test_a_tree_grown_on_several_threads_is_the_same(threads):
    def run(count):
        f = lambda x: np.sin(9 * x[:, 0] * x[:, 1]) * x[:, 2]  # noqa: E731
        return rqmc.integrate(f, 4, bounds=(-1, 1), adapt=True, budget=2**18, seed=1, threads=count)

    alone = run(1)
    assert "a tree of" in alone.adaptation.learned
    assert run(threads) == alone


def test_a_large_pilot_that_gains_little_stops_and_keeps_the_plain_split():
    def fast_sine(x):
        return np.sin(40 * x.sum(axis=1))

    options = {"bounds": (-1, 1), "budget": 2**20, "seed": 1}
    plain, learned = (rqmc.integrate(fast_sine, 12, adapt=x, **options) for x in (False, True))
    assert learned.n == plain.n
    assert learned.adaptation.evaluations < 2**15
    assert learned.interval.width < plain.interval.width


def test_a_pilot_goes_on_if_one_output_among_many_gains():
    def f(x):
        sines = np.sin(40 * x.sum(axis=1, keepdims=True) + np.arange(7))
        return np.column_stack([(x[:, :2] ** 2).sum(axis=1) < 1, sines])

    options = {"bounds": (-1, 1), "budget": 2**18, "seed": 1}
    plain, learned = (rqmc.integrate(f, 12, adapt=x, **options) for x in (False, True))
    assert learned.interval.width[0] < plain.interval.width[0] / 2
