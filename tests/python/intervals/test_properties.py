"""Any input gives a sound result or a clear error."""

import inspect
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rqmc
from functions import product
from rqmc import allocation, integrands, robust
from rqmc._intervals.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")

FINITE = st.floats(allow_nan=False, allow_infinity=False)
SAMPLES = st.lists(FINITE | st.sampled_from([0.0, 1.0, 0.5]), min_size=1, max_size=30) | st.lists(
    st.floats(0, 1), min_size=24, max_size=30
)
JUNK = st.sampled_from(
    [
        None,
        True,
        -1,
        0,
        1,
        2,
        3,
        0.5,
        2.5,
        1e-300,
        1e300,
        2**70,
        10**400,
        math.nan,
        math.inf,
        "a",
        "",
        b"1",
        1j,
        (),
        (0, 1),
        (1, 0),
        [1, 2, 3],
        [[1, 2], [3]],
        [[1.0]],
        {},
        np.int8(4),
        np.float32(0.5),
        np.array(3),
        np.zeros((2, 0)),
        np.ma.masked,
        print,
    ]
)
VALUES = np.random.default_rng(1).random(40)


def outcome_of(call, *arguments, **options):
    """The result, or None after an error that says something of its own."""
    try:
        return call(*arguments, **options)
    except (TypeError, ValueError) as error:
        message = str(error)
    assert ";" in message, message
    assert "incompatible" not in message
    return None


@pytest.mark.parametrize("method", METHODS)
@given(
    values=SAMPLES,
    confidence=st.floats(1e-9, 1 - 1e-15),
    side=st.sampled_from(["two-sided", "lower", "upper"]),
    slack=st.sampled_from([None, 0, 1, 1e300]),
    sigma=st.none() | st.floats(0, 1e308),
)
def test_any_values_give_ordered_ends(method, values, confidence, side, slack, sigma):
    bounds = None if slack is None else (min(values) - slack, max(values) + slack)
    options = {"resamples": 200} if method in ("percentile", "bootstrap-t") else {}
    found = outcome_of(
        rqmc.interval,
        values,
        method,
        confidence=confidence,
        side=side,
        bounds=bounds,
        sigma=sigma,
        seed=1,
        **options,
    )
    if found is not None:
        assert found.low <= found.high
        assert found.width >= 0
        assert math.isfinite(found.estimate)
        assert "nan" not in str(found)


@given(SAMPLES)
def test_any_values_give_reports_and_estimates_within_their_range(values):
    assert "nan" not in str(rqmc.diagnose(values)) + str(outcome_of(rqmc.compare, values, seed=1))
    for name in robust.__all__:
        estimate = outcome_of(getattr(robust, name), values)
        assert estimate is None or min(values) <= estimate <= max(values)


@pytest.mark.parametrize("method", METHODS)
def test_every_kind_of_array_gives_the_same_interval(method):
    whole = np.random.default_rng(1).integers(0, 100, 40)
    read_only = whole.astype(float)
    read_only.flags.writeable = False
    misaligned = np.frombuffer(b"x" + read_only.tobytes(), offset=1)
    kinds = [
        whole,
        whole.tolist(),
        tuple(whole),
        whole.astype("f4"),
        whole.astype(">f8"),
        whole.astype(object),
        read_only,
        read_only.repeat(2)[::2],
        misaligned,
        np.ma.array(whole),
    ]
    known = {
        "bounds": np.array([0, 100], "i1"),
        "sigma": np.float32(40),
        "seed": np.uint8(1),
        "confidence": np.float64(0.9),
    }
    assert len({rqmc.interval(values, method, **known) for values in kinds}) == 1


CALLS = [
    (rqmc.integrate, {"f": product, "sampler": 2, "budget": 64}),
    (rqmc.integrate, {"f": product, "sampler": 2, "budget": 640, "atol": 0.2, "bounds": (0, 1)}),
    (rqmc.interval, {"values": VALUES}),
    (rqmc.compare, {"values": VALUES}),
    (rqmc.diagnose, {"values": VALUES}),
    (rqmc.coverage, {"pool": VALUES, "true_value": 0.5, "trials": 3}),
    (rqmc.ConfidenceSequence, {"bounds": (0, 1)}),
    (rqmc.ConfidenceSequence((0, 1)).update, {"values": 0.5}),
    (rqmc.Sobol, {"dim": 2}),
    (rqmc.Sobol(2).points, {"n": 4}),
    (rqmc.Lattice, {"dim": 2}),
    (rqmc.Lattice.construct, {"dim": 2, "n": 16}),
    (rqmc.DigitalNet, {"matrices": [[2, 1]], "bits": 2}),
    (rqmc.Halton, {"dim": 2}),
    (rqmc.IID, {"dim": 2}),
    (rqmc.Box, {"low": 0, "high": 4}),
    (rqmc.Normal, {}),
    (rqmc.Normal().transform, {"points": [0.5]}),
    (rqmc.BrownianMotion, {"times": [1, 2]}),
    (rqmc.Marginals, {"scipy_distributions": []}),
    (integrands.RidgeJump, {"dim": 2}),
    (integrands.SingularProduct, {"dim": 2}),
    (integrands.XExp(), {"x": [[0.5]]}),
    (allocation.split, {"budget": 100, "method": "betting"}),
    (allocation.bennett_width, {"budget": 100, "n": 2, "variance": 0.1}),
    (allocation.bennett_optimum, {"budget": 100, "sigma0_squared": 0.1, "theta": 2}),
    (allocation.bennett_ratio, {"budget": 100, "sigma0_squared": 0.1, "theta": 2}),
    (allocation.bennett_cap, {"budget": 100, "theta": 2}),
    (allocation.bennett_best, {"budget": 100, "variance_at": lambda n: 1 / n}),
    (allocation.growth_split, {"budget": 100, "alpha": 1}),
    (allocation.fit_rate, {"f": product, "sampler": 2, "max_n": 8}),
    *((getattr(robust, name), {"values": VALUES}) for name in robust.__all__),
]


@pytest.mark.parametrize(("call", "sound"), CALLS)
@given(data=st.data())
def test_any_argument_gives_a_result_or_a_clear_error(tmp_path, monkeypatch, call, sound, data):
    monkeypatch.chdir(tmp_path)
    names = [
        name for name in inspect.signature(call).parameters if name not in ("options", "checkpoint")
    ]
    changes = data.draw(st.dictionaries(st.sampled_from(names), JUNK, min_size=1, max_size=2))
    assert "nan" not in str(outcome_of(call, **sound | changes))


def test_every_public_name_has_a_docstring():
    for module in (rqmc, allocation, integrands, robust):
        for name in module.__all__:
            public = getattr(module, name)
            assert public.__doc__, name
            for member, value in vars(public).items() if inspect.isclass(public) else ():
                if not member.startswith("_") and (
                    inspect.isfunction(value) or isinstance(value, property)
                ):
                    assert value.__doc__, f"{name}.{member}"
