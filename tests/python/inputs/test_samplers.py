"""One contract for every sampler, then what is special to each."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import rqmc
from named_samplers import NAMES, named_samplers
from rqmc.integrands import StepThird, XExp

pytestmark = pytest.mark.filterwarnings("ignore:n = :rqmc.RQMCWarning")


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512"])
def test_known_answers_hold_on_every_instruction_set(python, isa):
    code = """
from named_samplers import named_samplers
from places import DATA
samplers, agree = named_samplers(19), []
for line in (DATA / "known_answers.txt").read_text().splitlines()[2:]:
    name, *numbers = line.split()
    seed, replicate, index, j, numerator = map(int, numbers)
    point = samplers[name].points(1, replicates=replicate + 1, start=index, seed=seed)
    agree.append(point[replicate, 0, j] == numerator / 2**53)
print(sum(agree), len(agree))"""
    assert python(code, RQMC_ISA=isa) == "264 264"


def test_more_points_or_replicates_leave_the_earlier_ones(name):
    sampler = named_samplers(5)[name]
    points = sampler.points(512, replicates=7, seed=3)
    assert np.array_equal(sampler.points(16, seed=3), points[0, :16])
    assert np.array_equal(sampler.points(99, replicates=3, start=131, seed=3), points[:3, 131:230])
    assert not np.array_equal(sampler.points(16, seed=4), points[0, :16])


def test_coordinates_have_52_random_bits_inside_the_cube(name):
    numerators = named_samplers(3)[name].points(4, replicates=1000, seed=1) * 2**53
    assert (numerators % 2 == 1).all()
    assert numerators.max() < 2**53
    bits = numerators.astype(np.int64)[:, 3, :, None] >> np.arange(1, 53) & 1
    assert np.abs(bits.mean(axis=0) - 0.5).max() < 0.07


@pytest.mark.parametrize(("dim", "index"), [(1, 0), (4, 0), (4, 5), (4, 1000)])
def test_each_point_is_uniform_and_replicates_are_independent(name, dim, index):
    sampler = named_samplers(dim)[name]
    first, second = (sampler.points(1, replicates=4000, start=index, seed=s)[:, 0] for s in (0, 1))
    # The same draw under a neighbouring seed or replicate, or in another coordinate.
    columns = np.hstack([first[1:], second[1:], first[:-1], second[:-1]]).T
    assert min(stats.kstest(column, "uniform").pvalue for column in columns) > 1e-5
    for a in range(len(columns)):
        for b in range(a):
            cells = np.histogram2d(columns[a], columns[b], 5, [(0, 1)] * 2)[0]
            assert stats.chisquare(cells.ravel()).pvalue > 1e-7


def test_samplers_are_immutable_and_picklable(name):
    sampler = named_samplers(3)[name]
    copy = pickle.loads(pickle.dumps(sampler))
    assert copy == sampler
    assert hash(copy) == hash(sampler)
    assert np.array_equal(copy.points(8, seed=1), sampler.points(8, seed=1))
    with pytest.raises(AttributeError, match="immutable"):
        sampler.dim = 4


@pytest.mark.parametrize("dim", [1, 40, 21201])
def test_unscrambled_sobol_equals_scipy(dim):
    assert np.array_equal(
        rqmc.Sobol(dim, None).points(256), qmc.Sobol(dim, scramble=False).random(256)
    )


def test_far_sobol_points_equal_scipy():
    theirs = qmc.Sobol(40, scramble=False).fast_forward(2**21 - 5).random(10)
    assert np.array_equal(rqmc.Sobol(40, None).points(10, start=2**21 - 5), theirs)


@pytest.mark.parametrize("scramble", ["lms", "owen", "shift"])
@pytest.mark.parametrize("start", [0, 2**32 - 1024])
def test_scrambles_keep_one_point_in_each_elementary_interval(scramble, start):
    for x, y in (
        rqmc.Sobol(2, scramble).points(1024, replicates=3, start=start, seed=2).transpose(0, 2, 1)
    ):
        for k in range(11):
            assert (
                len(set(zip((x * 2**k).astype(int), (y * 2 ** (10 - k)).astype(int), strict=True)))
                == 1024
            )


def means(f, sampler, n, replicates=20000):
    return rqmc.integrate(f, sampler, n=n, replicates=replicates, seed=5).replicate_means


@pytest.mark.parametrize("scramble", ["lms", "owen"])
@pytest.mark.parametrize("n", [1, 4, 32, 512])
def test_scrambles_have_the_stratified_variance(scramble, n):
    sampler = rqmc.Sobol(1, scramble)
    assert means(StepThird(), sampler, n).var() == pytest.approx(2 / (9 * n * n), rel=0.03)
    edges = np.linspace(0, 1, n + 1)
    first = n * np.diff((edges - 1) * np.exp(edges - 1))
    second = n * np.diff((2 * edges**2 - 2 * edges + 1) * np.exp(2 * edges - 2) / 4)
    stratified = (second - first**2).sum() / n**2
    assert means(XExp(), sampler, n, 200_000).var() == pytest.approx(stratified, rel=0.15)


def test_owen_replicates_are_near_normal_while_lms_kurtosis_grows():
    lms = [stats.kurtosis(means(XExp(), rqmc.Sobol(1), n)) for n in (16, 256)]
    assert 4 * lms[0] < lms[1]
    assert abs(stats.kurtosis(means(XExp(), rqmc.Sobol(1, "owen"), 256))) < 0.15


@pytest.mark.parametrize(("interlace", "rate"), [(1, 3), (2, 5), (3, 7)])
def test_interlacing_speeds_convergence_on_a_smooth_integrand(interlace, rate):
    sampler = rqmc.Sobol(1, "owen", interlace)
    coarse, fine = (means(XExp(), sampler, n, 500).var() for n in (2**4, 2**10))
    assert rate - 0.9 < np.log2(coarse / fine) / 6 < rate + 0.3


def test_interlacing_alternates_digits():
    strands = (rqmc.Sobol(2, None).points(64) * 2**6).astype(int)
    woven = [
        int("".join(a + b for a, b in zip(f"{x:06b}", f"{y:06b}", strict=True)), 2)
        for x, y in strands
    ]
    assert (rqmc.Sobol(1, None, 2).points(64)[:, 0] * 2**12).tolist() == woven


def test_a_digital_net_adds_the_columns_that_its_index_selects():
    points = rqmc.DigitalNet([[4, 2, 1], [4, 6, 5]], 3, None).points(8) * 8
    assert points.T.tolist() == [[0, 4, 2, 6, 1, 5, 3, 7], [0, 4, 6, 2, 5, 1, 3, 7]]


def test_halton_keeps_one_point_in_each_box():
    for points in rqmc.Halton(3).points(4 * 9 * 5, replicates=5, seed=1):
        assert len(np.unique((points * [4, 9, 5]).astype(int), axis=0)) == 180


@pytest.mark.parametrize("modulus", [2**32, 2**32 - 5])
def test_lattices_are_exact_in_integers_up_to_the_last_point(modulus):
    vector, start = [1, 4294967197, 2654435761], modulus - 40
    indices = range(start, modulus)
    multiples = [int(f"{i:032b}"[::-1], 2) for i in indices] if modulus == 2**32 else indices
    exact = np.array(
        [[float(Fraction(i * z % modulus, modulus)) for z in vector] for i in multiples]
    )
    assert np.array_equal(
        rqmc.Lattice(3, vector, modulus, False, False).points(40, start=start), exact
    )
    shifted = rqmc.Lattice(3, vector, modulus, tent=False)
    points = shifted.points(40, start=start, seed=1)
    assert np.abs((points - shifted.points(1, seed=1) - exact + 0.5) % 1 - 0.5).max() < 5e-16
    tent = rqmc.Lattice(3, vector, modulus).points(40, start=start, seed=1)
    assert np.abs(tent - (1 - np.abs(2 * points - 1))).max() < 5e-16


def test_seeds_of_every_kind():
    sobol = rqmc.Sobol(2)
    for make in (np.random.SeedSequence, np.random.default_rng, np.uint64):
        assert np.array_equal(sobol.points(4, seed=make(5)), sobol.points(4, seed=make(5)))
        assert not np.array_equal(sobol.points(4, seed=make(5)), sobol.points(4, seed=make(6)))
    assert not np.array_equal(sobol.points(4), sobol.points(4))


def test_each_process_draws_its_own_seed(python):
    code = "import rqmc; print(rqmc.Sobol(2).points(1).tolist())"
    assert python(code) != python(code)


def test_out_is_filled_and_returned():
    out = np.empty((2, 4, 3))
    assert rqmc.Sobol(3).points(4, replicates=2, seed=1, out=out) is out
    assert np.array_equal(out, rqmc.Sobol(3).points(4, replicates=2, seed=1))


@pytest.mark.parametrize(
    "out",
    [
        np.zeros((4, 2)),
        np.zeros((4, 3), "f4"),
        np.zeros((4, 3), order="F"),
        np.zeros((4, 6))[:, ::2],
        np.broadcast_to(0.0, (4, 3)),
        np.zeros((4, 3), ">f8"),
        [[0.0] * 3] * 4,
        np.ma.zeros((4, 3)),
    ],
)
def test_a_wrong_out_is_refused_untouched(out):
    with pytest.raises((TypeError, ValueError), match=r"float64 array of shape \(4, 3\)"):
        rqmc.Sobol(3).points(4, out=out)
    assert not np.any(out)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rqmc.Sobol(21202), "at most 21201"),
        (lambda: rqmc.Sobol(0), "dim is 0"),
        (lambda: rqmc.Sobol(2, "random"), "lms, owen, shift"),
        (lambda: rqmc.Sobol(2).points(2**32 + 1), "too many"),
        (lambda: rqmc.Sobol(20000).points(2**32), "GB of memory"),
        (lambda: rqmc.Sobol(2).points(4, seed=-1), "seed is -1"),
        (lambda: rqmc.Lattice(1025), "Lattice.construct"),
        (lambda: rqmc.Lattice(2).points(2**21), "Lattice.construct"),
        (lambda: rqmc.Lattice(3, [1, 3], 8), "2 components"),
        (lambda: rqmc.DigitalNet([[2, 1], [2]], 2), "matrix 1"),
    ],
)
def test_bad_requests_name_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()
