"""`analyze` and `analyze_runs`, against closed forms."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqmc
from chances import most_by_chance
from functions import Counted
from places import DATA
from problems.few_runs import MODELS
from rqmc._jobs.analysis import cross_fitting

ISHIGAMI, ANGLES = MODELS["Ishigami"]
PARTS = np.array(
    [(1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * math.pi**8 / 22_500]
)  # 1, 2, 1 and 3.
FIRST, TOTAL, SHAPLEY = (
    np.array([[1, 0, k], [0, 1, 0], [0, 0, k]]) @ PARTS / PARTS.sum() for k in (0, 1, 0.5)
)
NAMED = {"load": stats.gumbel_r(100, 20), "span": 2, "depth": stats.uniform(1, 1)}


def sag(load, span, depth):
    return load * span**3 / depth**2


def sag_runs(count=64):
    x = rqmc.Marginals(NAMED).transform(rqmc.IID(2).points(count, seed=1))
    return pd.DataFrame({"depth": x[:, 1], "y": sag(x[:, 0], 2, x[:, 1]), "load": x[:, 0]})


def test_ishigamis_indices_and_shapley_effects():
    study = rqmc.analyze(ISHIGAMI, measure=ANGLES, confidence=0.9999, seed=1)
    pairs = np.fliplr(np.diag([1, 0, 1])) * PARTS[2] / PARTS.sum()
    for found, truth in [
        (study.mean, 3.5),
        (study.std, math.sqrt(PARTS.sum())),
        (study.first_order, FIRST),
        (study.total_order, TOTAL),
        (study.shapley, SHAPLEY),
        (study.second_order, pairs),
    ]:
        assert truth in found
        assert np.max(found.width) < 1e-3
    x = rqmc.Marginals(ANGLES).transform(rqmc.IID(3).points(50, seed=2))
    assert study.surrogate(x) == pytest.approx(ISHIGAMI(x), abs=0.01)


@pytest.mark.parametrize("spoil", ["shifted", "halved", "noisy", "none left"])
def test_the_intervals_cover_with_a_spoiled_surrogate(monkeypatch, spoil):
    fitted, noise, count = cross_fitting.fitted, np.random.default_rng(1), 60

    def spoiled(table, y):
        terms, c = g = fitted(table, y)
        wrong = {
            "shifted": c + np.eye(len(terms), 1),
            "halved": c / 2,
            "noisy": c + noise.normal(0, 0.15, c.shape),
            "none left": 0 * c,
        }
        return g._replace(coefficients=wrong[spoil])

    monkeypatch.setattr(cross_fitting, "fitted", spoiled)
    misses = 0
    for seed in range(count):
        x = rqmc.Marginals(ANGLES).transform(rqmc.IID(3).points(96, seed=seed))
        study = rqmc.analyze_runs(x, ISHIGAMI(x), measure=ANGLES)
        found = study.mean, study.std, study.quantile(0.5), study.probability(above=3.5)
        truths = 3.5, math.sqrt(PARTS.sum()), 3.5, 0.5
        own = [truth not in each for truth, each in zip(truths, found, strict=True)]
        for each, truth in ((study.first_order, FIRST), (study.shapley, SHAPLEY)):
            own += list((truth < each.low) | (truth > each.high))
        misses += np.array(own, int)
    assert misses.max() <= most_by_chance(count, 0.05) + 2  # For the ten quantities.


@pytest.mark.parametrize(
    "law",
    [
        stats.lognorm(0.5),
        stats.triang(0.3),
        stats.loguniform(1, 1000),
        stats.t(9),
        stats.poisson(4),
        stats.bernoulli(0.2),
        stats.randint(0, 10**6),
        stats.binom(3000, 0.5),
    ],
    ids=lambda law: law.dist.name,
)
@pytest.mark.parametrize("is_given", [False, True])
def test_a_product_of_any_inputs(law, is_given):
    study = rqmc.analyze(
        lambda x: x.prod(axis=1), measure=[law, stats.norm(2)], confidence=0.9999, seed=1
    )
    if is_given:
        study = rqmc.analyze_runs(study.x, study.y, measure=[law, stats.norm(2)], confidence=0.9999)
    mean, variance = law.stats()
    assert 2 * mean in study.mean
    assert study.mean.width < 1e-3 * law.std()
    first = np.array([4 * variance, mean**2]) / (5 * variance + mean**2)
    assert study.first_order.estimate == pytest.approx(first, abs=1e-4)


def test_quantiles_and_chances_of_a_sum_and_of_a_count():
    studies = [
        rqmc.analyze(lambda x: x.sum(axis=1), 4, measure=rqmc.Normal(), seed=seed)
        for seed in range(1, 33)
    ]
    # One estimate has a deviation of under 0.03, so the limit is about four for their mean.
    estimates = [each.quantile([0.05, 0.5]).estimate for each in studies]
    assert np.mean(estimates, axis=0) == pytest.approx([-2 * 1.64485, 0], abs=0.02)
    study = studies[0]
    found = study.quantile([0.05, 0.5])
    assert [-2 * 1.64485, 0] in found
    assert stats.norm.sf(1) in study.probability(above=2)
    assert study.probability(below=2).width < 9 / 256
    with pytest.warns(rqmc.RQMCWarning, match=r"quantile\(adapt=True\)"):
        assert study.quantile(0.999).high == math.inf
    coins = rqmc.analyze(lambda x: x.sum(axis=1), 3, measure=stats.bernoulli(0.5), seed=1)
    assert 1 / 2 in coins.probability(above=1.5)
    assert 2 in coins.quantile(0.7)


@pytest.mark.parametrize("df", [None, 5])
@pytest.mark.parametrize("is_given", [False, True])
def test_dependent_inputs_have_indices_only_as_a_group(df, is_given):
    pair = rqmc.Marginals({"a": stats.norm(), "b": stats.norm()}, {("a", "b"): 0.5}, df=df)
    three = rqmc.Marginals({name: stats.norm() for name in "acb"}, {("a", "b"): 0.5})
    measure, order = ([pair, stats.norm()], [0, 1]) if df else (three, [0, 2])

    def study_of(**more):
        study = rqmc.analyze(lambda x: x.sum(axis=1), measure=measure, seed=1, **more)
        return rqmc.analyze_runs(study.x, study.y, measure=measure, **more) if is_given else study

    study = study_of(confidence=0.9999)
    assert 0 in study.mean
    assert study.std.estimate == pytest.approx(2, rel=0.03)
    assert study.total_order is None
    assert "no indices, since some inputs are dependent" in str(study)
    assert study.surrogate(study.x) == pytest.approx(study.y, abs=1 if df else 1e-6)
    grouped = study_of(groups={"pair": order}).total_order
    assert grouped.estimate == pytest.approx([0.75, 0.25], abs=0.02)


def test_a_path_is_analyzed_through_the_cube():
    motion = rqmc.BrownianMotion([1, 2, 3])
    study = rqmc.analyze(lambda x: x[:, 2] ** 2, measure=motion, seed=1)
    assert study.mean.estimate == pytest.approx(3, rel=1e-5)
    with pytest.raises(ValueError, match="cannot be traced back"):
        rqmc.analyze_runs(study.x, study.y, measure=motion)


def test_a_time_series_with_a_constant_start():
    times = np.linspace(0, 2, 30)
    with pytest.warns(rqmc.RQMCWarning, match="all 64 runs of output 0 agree"):
        study = rqmc.analyze(lambda x: x[:, :1] * times + x[:, 1:] * times**2, 2, budget=64, seed=1)
    assert 0.1 < study.mean.high[0] < 1  # A rare event may be as large as the other outputs.
    assert study.total_order.high[0].tolist() == [1, 1]
    assert study.mean.estimate == pytest.approx((times + times**2) / 2)
    assert study.total_order.estimate[1:, 0] == pytest.approx(1 / (1 + times[1:] ** 2))
    assert study.quantile([0.3, 0.5]).estimate.shape == (2, 30)
    assert study.to_frame().shape == (60, 9)
    assert len(str(study).splitlines()) < 35


def test_noise_leaves_the_mean_right_and_is_called_rough():
    noise = np.random.default_rng(1)
    study = rqmc.analyze(
        lambda x: x[:, 0] + noise.normal(0, 0.3, len(x)), 2, confidence=0.9999, seed=1
    )
    assert 0.5 in study.mean
    assert study.unexplained == pytest.approx(0.52, abs=0.15)
    assert "too rough" in str(study)
    assert "sobol_indices" in str(study)


@pytest.mark.parametrize(
    ("f", "code"), [(lambda x: 0 * x[:, 0], "zero-width"), (lambda x: x[:, 0] < 0.01, "few-points")]
)
def test_what_the_runs_barely_show_draws_a_warning(f, code):
    with pytest.warns(rqmc.RQMCWarning, match=code):
        assert rqmc.analyze(f, 2, seed=1).warnings[0].code == code


def test_any_other_budget_reuses_every_run(tmp_path):
    call = {"measure": ANGLES, "seed": 1, "checkpoint": tmp_path / "runs", "vectorized": False}
    seen = []

    def f(point):
        seen.append(0)
        return ISHIGAMI(point[None])[0]

    for budget, more in ((50, 50), (137, 87), (100, 0), (200, 63)):
        seen.clear()
        study = rqmc.analyze(f, budget=budget, **call)
        assert study.evaluations == budget
        assert more <= len(seen) <= more + 9 * (budget != 50)  # Those that recognise f.
    assert study.y == pytest.approx(rqmc.analyze(ISHIGAMI, measure=ANGLES, budget=200, seed=1).y)


def test_tables_are_matched_by_name_in_any_order_of_rows():
    pl = pytest.importorskip("polars")
    table = sag_runs()
    study = rqmc.analyze_runs(table, table["y"], measure=NAMED)
    assert study.mean.estimate == pytest.approx(4 * NAMED["load"].mean(), rel=1e-4)
    assert study.total_order["depth"].estimate > study.total_order["load"].estimate
    ordered = table.sort_values("y")
    for x, y in [
        (ordered, ordered["y"]),
        (pl.DataFrame(ordered.to_dict("list")), ordered["y"].to_numpy()),
        (ordered.assign(span=2)[["load", "span", "depth"]].to_numpy(), list(ordered["y"])),
    ]:
        assert rqmc.analyze_runs(x, y, measure=NAMED).mean.low == pytest.approx(
            study.mean.low, 1e-9
        )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"depth": 2.01}, r"run 8 \(row 7.* depth = 2.01.* from 1 to 2"),
        ({"y": np.nan}, r"run 8 \(row 7.* has nan"),
        ({"load": np.inf}, "run 8 .* inf in the input load"),
        ({"span": 3}, "run 8 .* span = 3"),
    ],
)
def test_a_run_that_cannot_be_is_refused_by_its_row(change, words):
    table = sag_runs().assign(span=2)
    table.loc[7, list(change)] = list(change.values())
    with pytest.raises(ValueError, match=words):
        rqmc.analyze_runs(table, table["y"], measure=NAMED)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rqmc.analyze_runs(sag_runs(20), np.ones(20), measure=NAMED), "at least 32"),
        (lambda: rqmc.analyze_runs(sag_runs(), np.ones(63), measure=NAMED), "a row for each"),
        (lambda: rqmc.analyze_runs(sag_runs()[["load"]], np.ones(64), measure=NAMED), "'depth'"),
        (lambda: rqmc.analyze_runs([0.5] * 40, [1] * 40, measure=stats.poisson(1)), "in steps"),
        (lambda: rqmc.analyze(Counted(None), 101), "at most 100"),
        (lambda: rqmc.analyze(Counted(None), 2, budget=10**6), "at most 32768"),
        (lambda: rqmc.analyze(lambda x: x * np.ones(1001), 1), "at most 1000"),
    ],
)
def test_what_is_beyond_the_limits_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def spoiled_designs():
    a, b = np.hsplit(np.random.default_rng(1).random((256, 6)), 2)
    steps = [a[:64], b[:64], *(np.where(np.arange(3) == j, b, a)[:64] for j in range(3))]
    joined = stats.norm.cdf(stats.norm.ppf(np.c_[a, b, b[::-1]]) @ (np.eye(9) + np.eye(9, k=8)))
    joined[:, 8] = stats.rankdata(joined[:, 8]) / 257
    return {
        "as in a grid": (np.indices((5, 5, 5)).reshape(3, -1).T + 0.5) / 5,
        "differ only in": np.vstack(steps),
        "one-at-a-time|grid": np.where(np.arange(90)[:, None] % 3 == np.arange(3), a[:90], 0.5),
        "repeat the inputs": np.vstack([a, a[:3]]),
        "input 1 does not follow": a ** [1, 1.6, 1],
        "input 2 does not follow": np.c_[a[:, :2], (a[:, 2] + b[:, 2]) / 2],
        "none is in the highest 1[23].*input 0": a[a[:, 0] < 0.88],
        r"correlation of (0\.99|1\.00)": np.c_[a[:, 0], a[:, 0] ** 1.05],
        "inputs 0 and 8 have": joined,
        "inputs 0 and 1 have": joined[:, [0, 8]],
    }


@pytest.mark.parametrize(("words", "x"), spoiled_designs().items(), ids=lambda x: str(x)[:20])
def test_runs_that_do_not_follow_the_measure_are_refused(words, x):
    with pytest.raises(ValueError, match=words):
        rqmc.analyze_runs(x, x[:, 0], measure=rqmc.Box(0, 1))


def test_runs_that_chance_might_explain_draw_a_warning():
    x = rqmc.Sobol(2).points(256, seed=1) ** [1, 1.45]
    with pytest.warns(rqmc.RQMCWarning, match=r"input 1 does not follow.*\[design\]"):
        rqmc.analyze_runs(x, x[:, 0], measure=rqmc.Box(0, 1))


@pytest.mark.parametrize(
    ("law", "shape", "kind"),
    [
        (stats.poisson(1e6), (256, 1), float),
        (stats.randint(10**11, 10**11 + 10**4), (512, 2), float),
        (stats.bernoulli(0.3), (1024, 2), float),
        (stats.norm(1e4, 1), (512, 1), np.float32),
    ],
)
@pytest.mark.filterwarnings("ignore:the values have fewer digits")
def test_honest_runs_with_equal_values_pass(law, shape, kind):
    x = law.ppf(np.random.default_rng(0).random(shape)).astype(kind)
    found = rqmc.analyze_runs(x, x[:, 0].astype(float), measure=[law] * shape[1])
    assert "design" not in [each.code for each in found.warnings]


def test_tables_of_runs_are_matched_in_any_letter_case():
    table = sag_runs().rename(index="run {}".format)
    expected = rqmc.analyze_runs(table, table["y"], measure=NAMED).mean
    y = table["y"].rename(str.upper)
    assert rqmc.analyze_runs(table.rename(columns=str.title), y, measure=NAMED).mean == expected
    numbered = sag_runs()
    for x, other in [
        (table, y[::-1]),
        (table, y.rename("{}b".format)),
        (numbered[::-1], numbered["y"]),
    ]:
        with pytest.raises(ValueError, match="paired by position"):
            rqmc.analyze_runs(x, other, measure=NAMED)


@pytest.mark.parametrize(("runs", "dim"), [(64, 50), (100, 20), (384, 30), (1000, 1), (500, 2)])
@pytest.mark.filterwarnings("ignore:.*not a power of two")
@pytest.mark.parametrize("digits", [3, 17])
def test_honest_designs_pass_even_when_rounded(runs, dim, digits):
    engines = (
        rqmc.IID(dim).engine(1),
        stats.qmc.LatinHypercube(dim, seed=1),
        rqmc.Sobol(dim).engine(1),
    )
    for engine in engines:
        x = np.char.mod(f"%.{digits}g", engine.random(runs)).astype(float)
        assert not rqmc.analyze_runs(x, x[:, 0], measure=rqmc.Box(0, 1)).warnings


def test_a_saved_analysis_answers_without_its_measure():
    opened = rqmc.Result.load(DATA / "analysis-1.json")
    for study in (opened, pickle.loads(pickle.dumps(opened))):
        assert 4 * NAMED["load"].mean() in study.mean
        assert study.surrogate({"load": [100], "depth": [1.5]}) == pytest.approx(800 / 2.25, 1e-3)
        assert 0.5 in study.probability(below=study.quantile(0.5).estimate)


def test_a_study_on_the_command_line_with_more_runs_later(run, tmp_path):
    inputs = "--input load=gumbel_r:100:20 --input depth=uniform:1:1"
    for name, sizes in (("a", "--n 40"), ("b", "--n 60 --start 40")):
        status, _, said = run(f"points {sizes} --replicates 1 --seed 7 {inputs} -o {name}.csv")
        assert (status, "warning" in said) == (0, False)
    table = pd.concat(pd.read_csv(tmp_path / f"{name}.csv") for name in "ab")
    table = table.assign(Sag=sag(table["load"], 2, table["depth"]))
    table[["Sag", "depth", "load"]].to_csv(tmp_path / "runs.csv", index=False, sep=";", decimal=",")
    (tmp_path / "f.py").write_text("def sag(depth, load): return 8 * load / depth**2")
    for line in ("runs.csv --column sag", "f.py:sag --budget 100 --seed 7"):
        status, out, said = run(f"analyze {line} {inputs} --json")
        assert (status, said) == (0, "")
        (tmp_path / "saved").write_text(out)
        study = rqmc.Result.load(tmp_path / "saved")
        assert study.y == pytest.approx(table["Sag"].to_numpy())
        assert study.mean.estimate == pytest.approx(4 * NAMED["load"].mean(), rel=1e-4)
    assert "--column NAME" in run(f"analyze runs.csv {inputs}")[2]
