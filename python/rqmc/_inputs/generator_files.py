"""Read generating vectors and matrices from files."""

import os
import re
from collections.abc import Callable, Iterator
from typing import Any

from .. import _core
from .._base.checks import choice, shown, whole
from .._base.decoding import blocks_of_lines, size_refusal
from .._base.files import PathLike, path_of
from .samplers import DigitalNet, Lattice, Sampler

_SIZE_LIMIT = 2**26
_MOST_DIMENSIONS = 2**24


class _Lines:
    """The lines that hold numbers, and errors that say where."""

    def __init__(self, name: str, blocks: Iterator[tuple[int, str]]) -> None:
        self.name, self.number = name, 1
        self.declared: str | None = None
        self._rows = self._read(blocks)
        self._ahead: list[str] | None = None

    def _read(self, blocks: Iterator[tuple[int, str]]) -> Iterator[list[str]]:
        started = False
        for first, block in blocks:
            for number, line in enumerate(block.split("\n"), first):
                content, _, comment = line.partition("#")
                words = content.split()
                if not started and self.declared is None:
                    self.declared = _format_named_by(words, comment)
                if words and (started or not _is_joe_kuo_header(words)):
                    started, self.number = True, number
                    yield words

    def more(self) -> bool:
        self._ahead = self._ahead or next(self._rows, None)
        return self._ahead is not None

    def take(self, what: str) -> list[int]:
        if not self.more():
            raise self.error(f"the file ends here, without {what}")
        words, self._ahead = self._ahead or [], None
        for word in words:
            if not (word.isascii() and word.isdigit() and len(word) <= 20):
                raise self.error(
                    f"{shown(word)} is not a whole number of at most 20 digits; expected {what}"
                )
        return [int(word) for word in words]

    def take_one(self, what: str, least: int, most: int) -> int:
        row = self.take(what)
        if len(row) != 1 or not least <= row[0] <= most:
            raise self.error(
                f"found {shown(' '.join(map(str, row)))}; "
                f"expected {what}, one number from {least} to {most}"
            )
        return row[0]

    def finish(self, dimensions: int) -> None:
        if self.more():
            raise self.error(f"there is more here than the {dimensions} dimensions of the header")

    def error(self, cause: str) -> ValueError:
        return ValueError(f"{self.name}, line {self.number}: {cause}")


def _is_joe_kuo_header(words: list[str]) -> bool:
    return [word.lower() for word in words[:3]] == ["d", "s", "a"]


def _format_named_by(words: list[str], comment: str) -> str | None:
    if _is_joe_kuo_header(words):
        return "soboljk"
    named = None if words else re.fullmatch(r"[#\s]*(\w+)\s*(#.*)?", comment.lower())
    return named[1] if named and named[1] in (*_READERS, "plattice", "sobol") else None


def _lattice(lines: _Lines) -> tuple[list[int], int]:
    dimensions = lines.take_one("the number of dimensions", 1, _MOST_DIMENSIONS)
    modulus = lines.take_one("the number of points", 1, 2**32)
    vector = [
        lines.take_one(f"component {j + 1} of {dimensions}", 0, max(modulus - 1, 1))
        for j in range(dimensions)
    ]
    lines.finish(dimensions)
    return vector, modulus


def _dnet(lines: _Lines) -> tuple[list[list[int]], int]:
    lines.take_one("the base (only 2 is supported)", 2, 2)
    dimensions = lines.take_one("the number of dimensions", 1, _MOST_DIMENSIONS)
    size = lines.take_one("the number of columns or points", 1, 2**64)
    bits = lines.take_one("the bits in a column", 1, 64)
    matrices: list[list[int]] = []
    for j in range(dimensions):
        row = lines.take(f"matrix {j + 1} of {dimensions}")
        if (
            len(row) > bits
            or size not in (len(row), 2 ** len(row))
            or (matrices and len(row) != len(matrices[0]))
        ):
            raise lines.error(
                f"this matrix has {len(row)} columns, which does not fit the header's size {size} "
                f"and {bits} bits, or the other matrices"
            )
        if max(row) >> bits:
            raise lines.error(f"the column {max(row)} has more than the header's {bits} bits")
        matrices.append(row)
    lines.finish(dimensions)
    return matrices, bits


def _soboljk(lines: _Lines) -> tuple[list[list[int]], int]:
    matrices = [[1 << (31 - k) for k in range(32)]]
    while lines.more() or len(matrices) == 1:
        row = lines.take(f"dimension {len(matrices) + 1}")
        if len(row) < 4 or row[0] != len(matrices) + 1 or not len(row) - 3 == row[1] <= 31:
            raise lines.error(
                f"expected the dimension {len(matrices) + 1}, a degree s up to 31, the "
                "coefficients a, and s initial numbers"
            )
        _, degree, coefficients, *initial = row
        if coefficients >> (degree - 1):
            raise lines.error(f"the coefficients {coefficients} do not fit the degree {degree}")
        for k, number in enumerate(initial, 1):
            if number % 2 == 0 or number >> k:
                raise lines.error(
                    f"initial number {k} is {number}; it must be odd and below {2**k}"
                )
        matrices.append(_core.sobol_columns(coefficients, initial))
    # Bit k of an index flips bits k and k - 1 of its Gray code, so this gives Sobol's own order.
    return [[a ^ b for a, b in zip(matrix, [0, *matrix], strict=False)] for matrix in matrices], 32


_READERS: dict[str, Callable[[_Lines], tuple[list[Any], int]]] = {
    "lattice": _lattice,
    "dnet": _dnet,
    "soboljk": _soboljk,
}


def read_sampler(
    path: PathLike, dim: int | None = None, *, format: str | None = None, **options: Any
) -> Sampler:
    """A sampler from an LDData ``lattice``, ``dnet`` or ``soboljk`` file, or Joe and Kuo's.

    `dim` keeps the first dimensions only. The file's first comment names its format; give
    `format` if it does not. `options` go to `Lattice` (`tent`, `shift`) or `DigitalNet`
    (`scramble`). Files are limited to 64 MiB.
    """
    name = path_of(path, "path")
    wanted = None if dim is None else whole(dim, "dim")
    with open(name, "rb") as file:
        if os.fstat(file.fileno()).st_size > _SIZE_LIMIT:
            raise ValueError(
                f"{size_refusal(f'{name}, line 1: the file', _SIZE_LIMIT)}; "
                "keep only the dimensions that you need"
            )
        lines = _Lines(name, blocks_of_lines(file, name, _SIZE_LIMIT))
        if not lines.more():
            raise lines.error("the file holds no numbers")
        kind = lines.declared if format is None else choice(format, "format", _READERS)
        if kind is None or kind not in _READERS:
            cause = (
                f"the format {kind} is not supported"
                if kind
                else "no comment above names the format"
            )
            raise lines.error(
                f"{cause}; "
                "start the file with '# lattice', '# dnet' or '# soboljk', or give format="
            )
        rows, size = _READERS[kind](lines)
    if wanted is not None and wanted > len(rows):
        raise lines.error(
            f"the file ends here with {len(rows)} dimensions, but dim is {wanted}; ask for fewer"
        )
    rows = rows[:wanted]
    return (
        Lattice(len(rows), rows, size, **options)
        if kind == "lattice"
        else DigitalNet(rows, size, **options)
    )
