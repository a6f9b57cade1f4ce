"""What the benchmarks and the studies share."""

import argparse
import csv
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from rqmc import integrands
from rqmc._base.document import Document

RIDGES = {
    "jump": integrands.RidgeJump,
    "kink": integrands.RidgeKink,
    "smooth": integrands.RidgeSmooth,
    "finance": integrands.RidgeFinance,
}
RIDGE_DIMS = (1, 2, 4, 16)


def parser_for(description: str | None, data: str | None = None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true", help="a small run that only shows it works")
    if data:
        parser.add_argument("--data", type=Path, help=f"a folder with {data}; see docs/studies.md")
    return parser


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    def cells(row: Sequence[object]) -> list[str]:
        return [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row]

    print(
        Document(title, cells(header), [cells(row) for row in rows]).text(), end="\n\n", flush=True
    )


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.log(list(ratios)).mean()))


def median_seconds(calls: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Time our own calls in turn, in this process. Beside a peer, use `apart.seconds_apart`."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, taken in zip(calls, times, strict=True):
            began = time.perf_counter()
            call()
            taken.append(time.perf_counter() - began)
    return [statistics.median(taken) for taken in times]
