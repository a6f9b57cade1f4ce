"""Whole calls with like=, on a GPU if PyTorch finds one, beside the other ways to feed a model.

Without a GPU the sizes are small, and the device's path is forced onto the CPU as one more side.
"""

import ctypes
import ctypes.util
import functools
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode

import rqmc
from common import median_seconds, parser_for, print_table
from rqmc._inputs.devices import libraries

ON_GPU = torch.cuda.is_available()
DEVICE = "cuda" if ON_GPU else "cpu"
OURS = "rqmc with like="
SCRAMBLED_SOBOL_64 = 204  # In cuRAND's list of generators.
Side = tuple[int, Callable[[], object]]  # Its evaluations, and its work.


class Problem(NamedTuple):
    name: str
    f: Callable[[Any], Any]
    dim: int
    dtype: Any
    evaluations: int  # On a GPU.


def asian(z: Any) -> Any:
    prices = 100 * torch.exp(torch.cumsum(0.05 * z + 0.03 / 16, 1))
    return torch.relu(prices.mean(1) - 100)


def keister(z: Any) -> Any:
    return torch.cos(torch.sqrt((z * z).sum(1) / 2))


def network() -> Callable[[Any], Any]:
    torch.manual_seed(1)
    linear, tanh = torch.nn.Linear, torch.nn.Tanh()
    model = torch.nn.Sequential(linear(256, 512), tanh, linear(512, 512), tanh, linear(512, 1))
    model = model.to(DEVICE).requires_grad_(False)
    return lambda z: model(z)[:, 0] ** 2


def curand_normals(dim: int) -> Callable[[int], Any]:
    """Its scramble is fixed, so it gives no interval."""
    bundled = map(str, Path(sys.prefix).rglob("libcurand.so*"))
    curand = ctypes.CDLL(next(bundled, None) or ctypes.util.find_library("curand"))
    generator, zero, one = ctypes.c_void_p(), ctypes.c_double(0), ctypes.c_double(1)
    curand.curandCreateGenerator(ctypes.byref(generator), SCRAMBLED_SOBOL_64)
    curand.curandSetQuasiRandomGeneratorDimensions(generator, dim)

    def draw(count: int) -> Any:
        out = torch.empty(dim, count, dtype=torch.float64, device=DEVICE)
        place = ctypes.c_void_p(out.data_ptr()), ctypes.c_size_t(out.numel())
        if status := curand.curandGenerateNormalDouble(generator, *place, zero, one):
            sys.exit(f"cuRAND failed with status {status}")
        return out.T

    return draw


def forced(work: Callable[[], object]) -> object:
    with mock.patch.dict(os.environ, RQMC_DEVICE_POINTS="1"):
        return work()


def sides_of(problem: Problem, total: int) -> dict[str, Side]:
    _, f, dim, dtype, _ = problem
    rows = min(total, (2**26 if ON_GPU else 2**18) // dim)
    few = total // 64 if ON_GPU else total  # For the sides that the host holds back.
    ready = torch.randn(rows, dim, dtype=dtype, device=DEVICE)
    engine = torch.quasirandom.SobolEngine(dim, scramble=True, seed=1)
    call = functools.partial(rqmc.integrate, sampler=dim, measure=rqmc.Normal(), seed=1)

    def over(count: int, draw: Callable[[], Any]) -> Side:
        return count, lambda: float(sum(f(draw()).sum() for _ in range(max(count // rows, 1))))

    def by_hand(x: Any) -> Any:
        return f(torch.from_numpy(x).to(DEVICE, dtype)).cpu().numpy()

    def from_engine() -> Any:
        uniforms = engine.reset().draw(min(rows, few), dtype=torch.float64).to(DEVICE)
        return torch.special.ndtri(uniforms).to(dtype)

    ours = functools.partial(call, f, budget=total, like=ready)
    sides: dict[str, Side] = {
        OURS: (total, ours),
        "rqmc, with f wrapped by hand": (few, functools.partial(call, by_hand, budget=few)),
        "SobolEngine and a copy": over(few, from_engine),
        "torch.randn": over(total, lambda: torch.randn_like(ready)),
        "f alone": over(total, lambda: ready),
    }
    if not ON_GPU:
        return sides | {"the device's path, on the CPU": (total, functools.partial(forced, ours))}
    draw = curand_normals(dim)
    return sides | {"cuRAND's Sobol' points": over(total, lambda: draw(rows).to(dtype))}


def race(title: str, sides: dict[str, Side], rounds: int) -> None:
    def finished(work: Callable[[], object]) -> None:
        work()
        if ON_GPU:
            torch.cuda.synchronize()

    calls = [functools.partial(finished, work) for _, work in sides.values()]
    median_seconds(calls, 1)
    seconds = zip(median_seconds(calls, rounds), sides.values(), strict=True)
    each = [1e9 * time / count for time, (count, _) in seconds]
    rows = [[name, time, time / each[0]] for name, time in zip(sides, each, strict=True)]
    print_table(title, ["", "ns each", "over the first"], rows)


class Counting(TorchDispatchMode):  # type: ignore[misc]
    """The operations that a GPU would launch, and the bytes that they would write."""

    operations = written = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        found = func(*args, **(kwargs or {}))
        if not func.is_view:
            self.operations += 1
            self.written += getattr(found, "nbytes", 0)
        return found


def count_operations() -> None:
    rows = []
    for dtype in (torch.float64, torch.float32):
        like, sizes = torch.empty(0, dtype=dtype, device=DEVICE), {"n": 2**16, "replicates": 16}
        call = functools.partial(rqmc.integrate, measure=rqmc.Normal(), batch=2**20, like=like)
        with Counting() as counted:
            forced(functools.partial(call, lambda z: z[:, 0] * z[:, 1], 16, seed=1, **sizes))
        rows.append([str(dtype), counted.operations, counted.written / 2**24])
    header = ["type", "array operations", "bytes written for each coordinate"]
    print_table("One batch of 2^20 normal points in 16 dimensions, not compiled", header, rows)


def race_points(n: int, rounds: int) -> None:
    like, numbers = torch.empty(0, dtype=torch.float64, device=DEVICE), 16 * n
    make = functools.partial(rqmc.Sobol(16).points, n, seed=1, like=like)
    sides: dict[str, Side] = {
        "filling an array": (numbers, lambda: like.new_full((n, 16), 0.5)),
        OURS: (numbers, make),
    }
    race("Points alone, for each coordinate", sides, rounds)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--compiled", action="store_true", help="compile points from the start")
    options = parser.parse_args()
    if options.compiled:
        libraries.NUMBERS_BEFORE_COMPILING = 0
    shrink, rounds = (2**13, 1) if options.quick else (1 if ON_GPU else 2**7, 7)
    print(torch.cuda.get_device_name() if ON_GPU else "No GPU", rqmc.build_info(), sep="; ")
    for problem in [
        Problem("An Asian call", asian, 16, torch.float64, 2**28),
        Problem("Keister's integral", keister, 8, torch.float64, 2**28),
        Problem("A neural network", network(), 256, torch.float32, 2**24),
    ]:
        total = problem.evaluations // shrink
        race(f"{problem.name}, {total:,} evaluations", sides_of(problem, total), rounds)
    race_points(2**24 // shrink, rounds)
    count_operations()


if __name__ == "__main__":
    main()
