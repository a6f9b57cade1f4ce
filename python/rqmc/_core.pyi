from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

version: str
built_in_modulus: int
betting_hedge: float
betting_range_term: float
betting_truncation: float
default_budget: int
default_cap: int
gaffke_range_term: float
latest_learner: int
most_box_dim: int
keep_for_tails: _Keep
reserved_replicates: dict[str, int]
usual_replicates: int

_Floats = NDArray[np.float64]
_Pair = tuple[float, float]
_Ends = tuple[float, float, float, bool]
_Keep = tuple[int, int, bool, bool, bool]
_Decided = tuple[Map | None, dict[str, Any]]
_Summary = tuple[_Floats, _Floats, _Floats, int, Sequence[float]]
_Scale = tuple[list[_Pair], list[_Pair], list[float]]
_Stop = tuple[int, _Summary, list[tuple[float, float, float, Caveat]], float, bool]

class _Runner(Protocol):
    def run_for_core(
        self, span: tuple[int, int, int, int], keep: _Keep, learned: Map | None, skipped: int, /
    ) -> _Summary: ...
    def evaluate_afresh(self, span: tuple[int, int, int, int], batch: int, /) -> _Summary: ...

class Caveat:
    name: str
    zero_width: ClassVar[Caveat]
    crossed: ClassVar[Caveat]

class Method:
    name: str
    __members__: ClassVar[dict[str, Method]]

class Goal:
    def means(self, moments: _Floats, n: int, /) -> _Floats: ...
    def __init__(
        self,
        *,
        method: Method,
        confidence: float,
        side: Side,
        simultaneous: bool,
        bounds: Sequence[_Pair],
        mean_bounds: Sequence[_Pair],
        margins: Sequence[float],
        common_weight: float,
        tolerances: Sequence[_Pair],
        budget: int,
        max_points: int,
        batch: int,
        brackets_failures: bool,
        learned: Map | None,
        most_looks: int | None,
        most_replicates: int | None,
        are_shares: bool,
        widens_for_tails: bool,
        threads: int,
    ) -> None: ...

class Scramble:
    __members__: ClassVar[dict[str, Scramble]]

class Side:
    __members__: ClassVar[dict[str, Side]]

class Formula:
    __members__: ClassVar[dict[str, Formula]]

class Sampler:
    dim: int
    max_points: int
    needs_all_points: bool
    is_independent: bool
    is_randomized: bool
    def check_span(self, replicates: int, start: int, count: int, /) -> None: ...
    def check_replicate_size(self, n: int, /) -> None: ...
    def fill(
        self, out: _Floats, first_replicate: int, start: int, seed: int, threads: int
    ) -> None: ...

class Map:
    common_weight: float
    is_weighted: bool
    def apply(self, points: _Floats, are_scores: bool = False) -> tuple[_Floats, _Floats]: ...

class LearnedMap(Map):
    def __init__(self, state: bytes, /) -> None: ...
    def scale_of_values(self, bounds: Sequence[_Pair], outputs: int, /) -> _Scale: ...

class Proposal(Map):
    def __init__(self, state: bytes, /) -> None: ...

class QuantileTable: ...

class Integrand:
    def evaluate(self, points: _Floats, outputs: int, /) -> _Floats: ...

class ConfidenceSequence:
    def __init__(
        self,
        bounds: _Pair,
        confidence: float,
        side: Side,
        atol: float,
        rtol: float,
        horizon: int,
        /,
    ) -> None: ...
    def update(self, values: _Floats, /) -> None: ...
    def count(self) -> int: ...
    def ends(self) -> _Ends: ...

def build_info() -> tuple[str, str, bool, int]: ...
def usable_memory() -> float: ...
def sobol(dim: int, scramble: Scramble, interlace: int, /) -> Sampler: ...
def digital_net(matrices: Sequence[Sequence[int]], bits: int, scramble: Scramble, /) -> Sampler: ...
def lattice(vector: Sequence[int], modulus: int, tent: bool, shift: bool, /) -> Sampler: ...
def halton(dim: int, /) -> Sampler: ...
def iid(dim: int, /) -> Sampler: ...
def built_in_vector(dim: int, /) -> list[int]: ...
def sobol_columns(coefficients: int, initial: Sequence[int], /) -> list[int]: ...
def sobol_polynomials() -> list[tuple[int, int]]: ...
def box(low: _Floats, high: _Floats, /) -> Map: ...
def standard_normal() -> Map: ...
def normal(mean: _Floats, factor: _Floats, /) -> Map: ...
def brownian_motion(times: _Floats, bridge: bool, /) -> Map: ...
def correlated_paths(path: Map, factor: _Floats, starts_at_zero: bool, /) -> Map: ...
def side_by_side(parts: Sequence[Map], dims: Sequence[int], /) -> Map: ...
def quantile_table(
    exact: Callable[[_Floats, bool], _Floats],
    far: Callable[[_Floats, bool], _Floats] | None,
    is_discrete: bool,
    /,
) -> QuantileTable: ...
def empirical(rows: _Floats, /) -> Map: ...
def student_vector(
    log_stretch: QuantileTable, affine: Map, scores: QuantileTable | None, /
) -> Map: ...

class Family:
    __members__: ClassVar[dict[str, Family]]

def closed_form(family: Family, shape: float, loc: float, scale: float, /) -> QuantileTable: ...
def between_normals(
    proposal: Map, to_target: Map | None, slopes: _Floats, log_ratio: float, /
) -> Map: ...
def normalized(first: Map, are_logs: bool, /) -> Map: ...
def marginals(tables: Sequence[QuantileTable], scores: Map | None, /) -> Map: ...
def callback_map(
    dim: int, function: Callable[[_Floats, bool], tuple[_Floats, _Floats]], /
) -> Map: ...
def test_integrands(terms: Sequence[tuple[Formula, Sequence[float], float]], /) -> Integrand: ...
def callback_integrand(f: Callable[[_Floats], _Floats], /) -> Integrand: ...

class PointerIntegrand(Integrand):
    outputs: int
    def __init__(
        self, address: int, data: int | None, takes_tiles: bool, errors: list[BaseException], /
    ) -> None: ...

def running_errors() -> list[BaseException] | None: ...
def open_capsule(capsule: object, /) -> tuple[int, int]: ...
def growing_batch(position: int, /) -> int: ...
def largest_batch(outputs: int, /) -> int: ...

least_full_batch: int

def summarize(
    *,
    sampler: Sampler,
    measure: Map | None,
    f: Integrand,
    bounds: Sequence[_Pair],
    seed: int,
    threads: int,
    has_logs: bool,
    brackets_failures: bool,
    event: tuple[float, bool] | None,
    span: tuple[int, int, int, int],
    keep: _Keep,
    learned: Map | None,
    tile_points: int,
    position: int | None,
) -> _Summary: ...
def pruned_extremes(pieces: Sequence[_Floats], keep: _Keep, /) -> _Floats: ...
def tails(
    extremes: _Floats, points: int, means: Sequence[float], /
) -> list[tuple[float, float, Caveat, bool, float, bool]]: ...
def widened_for_tail(
    low: float, high: float, means: _Floats, confidence: float, side: Side, unseen: float, /
) -> _Pair: ...
def raise_exponents(summary: _Summary, exponents: Sequence[float], /) -> _Summary: ...
def with_second_half(first: _Summary, second: _Summary, /) -> _Summary: ...
def within_mean_bounds(
    low: float, high: float, estimate: float, bounds: _Pair, margin: float, /
) -> tuple[float, float, float]: ...
def weighted(
    bounds: Sequence[_Pair],
    mean_bounds: Sequence[_Pair],
    margins: Sequence[float],
    weight: float,
    /,
) -> _Scale: ...
def join(parts: Sequence[tuple[int, _Floats]], count: int, /) -> _Floats: ...
def padding_factor(n: int, /) -> float: ...
def student(values: _Floats, confidence: float, side: Side, /) -> _Ends: ...
def hall(values: _Floats, confidence: float, side: Side, /) -> _Ends: ...
def betting(
    values: _Floats,
    bounds: _Pair,
    confidence: float,
    side: Side,
    truncation: float,
    hedge: float,
    /,
) -> _Ends: ...
def empirical_bernstein(
    values: _Floats, bounds: _Pair, confidence: float, side: Side, truncation: float, /
) -> _Ends: ...
def gaffke(values: _Floats, bounds: _Pair, confidence: float, side: Side, /) -> _Ends: ...
def resample(values: _Floats, seed: int, resamples: int, /) -> tuple[_Floats, _Floats]: ...
def mean_and_deviation(values: _Floats, /) -> _Pair: ...
def student_quantile(tail: float, freedom: int, /) -> float: ...
def tail_probability(confidence: float, side: Side, /) -> float: ...
def check_side(bounds: _Pair, side: Side, /) -> None: ...
def check_bounds(bounds: _Pair, /) -> None: ...
def check_values(values: _Floats, least: int, /) -> None: ...
def check_within(values: _Floats, bounds: _Pair, /) -> None: ...
def objection_to_order(values: _Floats, /) -> tuple[str, str] | None: ...
def confidence_of_each(confidence: float, shares: int, /) -> float: ...
def optimal_n(
    budget: float, variance: float, rate: float, log_inverse_tail: float, range_term: float, /
) -> float: ...
def n_for_bounded(budget: int, log_inverse_tail: float, range_term: float, /) -> int: ...
def least_n(budget: int, /) -> int: ...
def nearly_all_of(budget: int, n: int, /) -> tuple[int, int]: ...
def choose_split(
    sampler: Sampler,
    *,
    budget: int,
    n: int,
    replicates: int,
    needs_bounds: bool,
    stops_at_tolerance: bool,
    usual_n: Callable[[int], int],
    favours_powers_of_two: bool,
) -> tuple[int, int]: ...
def check_budget(budget: int, n: int, replicates: int, /) -> None: ...
def default_method(has_bounds: bool, adapts: bool, stops_at_tolerance: bool, /) -> Method: ...
def run_to_tolerance(
    runner: _Runner,
    goal: Goal,
    first: tuple[int, int],
    view: Callable[[_Summary, int], tuple[_Summary, dict[int, tuple[bool, float, bool]]]] | None,
    on_look: Callable[[float, float], None],
    parts: Callable[[], int],
    learner: int,
    /,
) -> _Stop: ...
def learn(
    runner: _Runner, sampler: Sampler, seed: int, goal: Goal, learner: int, range_term: float, /
) -> _Decided: ...
def learn_event(
    runner: _Runner,
    sampler: Sampler,
    seed: int,
    goal: Goal,
    learner: int,
    event: tuple[float, bool],
    /,
) -> _Decided: ...
def learn_quantiles(
    runner: _Runner,
    sampler: Sampler,
    seed: int,
    goal: Goal,
    learner: int,
    levels: Sequence[float],
    /,
) -> _Decided: ...
def normal_probability(
    *,
    cov: _Floats,
    low: _Floats,
    high: _Floats,
    mean: _Floats,
    df: float,
    log: bool,
    reorder: bool,
    budget: int,
    atol: float,
    rtol: float,
    method: Method,
    confidence: float,
    side: Side,
    seed: int,
    threads: int,
    report: Callable[[int], None],
) -> _Floats: ...

fewest_in_tail: float
default_quantile_cap: int
least_event_budget: int
_Sizes = tuple[int, int]
_Triple = tuple[float, float, float]

class PooledValues:
    def __init__(self, values: _Floats, owners: _Floats, means: _Floats, n: int, /) -> None: ...
    def at_level(
        self, level: float, is_guaranteed: bool, confidence: float, side: Side, /
    ) -> tuple[_Triple, _Triple, float]: ...
    def chance_beyond(self, level: float, x: float, /) -> _Pair: ...

def n_for_levels(levels: Sequence[float], budget: int, usual: int, max_points: int, /) -> int: ...
def counts_for_levels(
    levels: Sequence[float], split: _Sizes, is_guaranteed: bool, tail: float, /
) -> _Sizes: ...
def pool_tails(runner: _Runner, split: _Sizes, counts: _Sizes, /) -> list[PooledValues]: ...
def pool_all(
    runner: _Runner,
    goal: Goal,
    split: _Sizes,
    levels: Sequence[float],
    plain_share: float,
    make_room: Callable[[int], None],
    /,
) -> tuple[list[PooledValues], int, int, float]: ...
def disagree(pilots: float, pilots_error: float, own: float, own_error: float, /) -> bool: ...
def bounds_of_event_values(
    plain_share: float, is_guaranteed: bool, is_weighted: bool, /
) -> _Pair: ...
def split_after_failed_pilot(first: _Sizes, budget: int, spent: int, /) -> _Sizes: ...
def widened_for_unseen(
    low: float, high: float, confidence: float, side: Side, plain_points: float, /
) -> _Pair: ...
