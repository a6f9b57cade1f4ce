"""Read generating vectors and matrices from files."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .. import _core
from .._base.checks import choice, shown, whole
from .._base.storage.files import PathLike, path_of
from .._base.text import lines_of
from .._base.warning import warn
from .numbered_lines import NumberedLines
from .sampler import Sampler
from .samplers import DigitalNet, Lattice

_SIZE_LIMIT = 2**26
_MOST_DIMENSIONS = 2**24
_HIGHER_ORDER = re.compile(r"alpha[ _=]*[2-9]|higher.order|interlac(?!.*\b1\b)")
# How LatNet Builder's comments name its layouts.
_LATNET_WORDS = {
    "for a lattice rule": "lattice",
    "for a polynomial lattice": "plattice",
    "for a digital net in base 2": "latnet-net",
    "for sobol points, in jk format": "latnet-soboljk",
    "m_{j,c} for sobol points": "sobol",
}

_Net = tuple[list[list[int]], int]  # The matrices, and the bits of a column.


def _dimensions(lines: NumberedLines) -> int:
    return lines.take_one("the number of dimensions", 1, _MOST_DIMENSIONS)


def _lattice(lines: NumberedLines) -> tuple[list[int], int]:
    dimensions = _dimensions(lines)
    modulus = lines.take_one("the number of points", 1, 2**32)
    vector = [
        lines.take_one(f"component {j + 1} of {dimensions}", 0, max(modulus - 1, 1))
        for j in range(dimensions)
    ]
    lines.finish(dimensions)
    return vector, modulus


def _bare_vector(lines: NumberedLines, modulus: int) -> tuple[list[int], int]:
    """A component on each line, alone or after its number."""
    vector: list[int] = []
    width = min(len(lines.peek()), 2)
    while lines.peek():
        *index, component = row = lines.take("a component")
        if index != [len(vector) + 1] * (width - 1):
            raise lines.error(
                f"found {shown(' '.join(map(str, row)))}; expected one component of the vector"
                + f", after its number {len(vector) + 1}" * (width - 1)
            )
        if component >= modulus:
            raise lines.error(
                f"the component {component} is not below the modulus {modulus}; "
                "give the most points that the vector was made for"
            )
        vector.append(component)
    if width == 1 and vector[0] == len(vector) - 2 and vector[2] == 1 < vector[0]:
        raise lines.error("the first two numbers look like a header; start it with '# lattice'")
    return vector, modulus


def _dnet(lines: NumberedLines) -> _Net:
    lines.take_one("the base (only 2 is supported)", 2, 2)
    return _matrices(lines)


def _matrices(lines: NumberedLines) -> _Net:
    dimensions = _dimensions(lines)
    size = lines.take_one("the number of columns or points", 1, 2**64)
    bits = lines.take_one("the bits in a column", 1, 64)
    matrices: list[list[int]] = []
    for j in range(dimensions):
        row = lines.take(f"matrix {j + 1} of {dimensions}")
        is_ragged = matrices and len(row) != len(matrices[0])
        if len(row) > bits or size not in (len(row), 2 ** len(row)) or is_ragged:
            raise lines.error(
                f"this matrix has {len(row)} columns, which does not fit the header's size {size} "
                f"and {bits} bits, or the other matrices"
            )
        if max(row) >> bits:
            raise lines.error(f"the column {max(row)} has more than the header's {bits} bits")
        matrices.append(row)
    lines.finish(dimensions)
    return matrices, bits


def _sobol_net(lines: NumberedLines, coordinates: Iterable[tuple[int, list[int]]]) -> _Net:
    """From each later coordinate's polynomial, as inner coefficients, and its initial numbers."""
    matrices = [[1 << (31 - k) for k in range(32)]]
    for coefficients, initial in coordinates:
        for k, number in enumerate(initial, 1):
            if number % 2 == 0 or number >> k:
                raise lines.error(
                    f"initial number {k} is {number}; it must be odd and below {2**k}"
                )
        matrices.append(_core.sobol_columns(coefficients, initial))
    # Bit k of an index flips bits k and k - 1 of its Gray code, so this gives Sobol's own order.
    return [[a ^ b for a, b in zip(matrix, [0, *matrix], strict=False)] for matrix in matrices], 32


def _joe_kuo_rows(lines: NumberedLines, last: int | None = None) -> Iterator[tuple[int, list[int]]]:
    dimension = 2
    while (lines.peek() or dimension == 2) if last is None else dimension <= last:
        row = lines.take(f"dimension {dimension}")
        if len(row) < 4 or row[0] != dimension or not len(row) - 3 == row[1] <= 31:
            raise lines.error(
                f"expected the dimension {dimension}, a degree s up to 31, the "
                "coefficients a, and s initial numbers"
            )
        _, degree, coefficients, *initial = row
        if coefficients >> (degree - 1):
            raise lines.error(f"the coefficients {coefficients} do not fit the degree {degree}")
        yield coefficients, initial
        dimension += 1
    lines.finish(dimension - 1)


def _initial_numbers(lines: NumberedLines) -> Iterator[tuple[int, list[int]]]:
    """This layout leaves out the polynomials, which are Joe and Kuo's."""
    polynomials = _core.sobol_polynomials()
    dimensions = lines.take_one("the number of dimensions", 1, len(polynomials) + 1)
    for dimension, (degree, coefficients) in enumerate(polynomials[: dimensions - 1], 2):
        initial = lines.take(f"dimension {dimension} of {dimensions}")
        if len(initial) != degree:
            raise lines.error(f"expected the {degree} initial numbers of dimension {dimension}")
        yield coefficients, initial
    lines.finish(dimensions)


_READERS: dict[str, Callable[[NumberedLines], tuple[list[Any], int]]] = {
    "lattice": _lattice,
    "dnet": _dnet,
    "soboljk": lambda lines: _sobol_net(lines, _joe_kuo_rows(lines)),
    "sobol": lambda lines: _sobol_net(lines, _initial_numbers(lines)),
    "latnet-net": _matrices,
    "latnet-soboljk": lambda lines: _sobol_net(lines, _joe_kuo_rows(lines, _dimensions(lines))),
}


def _format_named_by(comments: list[str]) -> str | None:
    for comment in comments:
        alone = re.fullmatch(r"[#\s]*(\w+)\s*(#.*)?", comment)
        if alone and alone[1] in (*_READERS, "plattice"):
            return alone[1]
        for words, kind in _LATNET_WORDS.items():
            if f"parameters {words}" in " ".join(comment.split()):
                return kind
    return None


def _refusal(lines: NumberedLines, kind: str | None) -> ValueError:
    ask_for_modulus = "give the most points that it was made for as modulus= (--modulus)"
    if kind is not None:
        return lines.error(
            "this is a polynomial lattice rule (plattice), which is not supported; "
            "have it written as a digital net, as LatNet Builder does with '-O net'"
        )
    if lines.peek() in (["1"], ["1", "1"]):
        return lines.error(f"this looks like a lattice's vector; {ask_for_modulus}")
    return lines.error(
        "no comment above names the format; start the file with '# lattice', '# dnet', "
        f"'# soboljk' or '# sobol', or if it is a lattice's vector alone, {ask_for_modulus}"
    )


def _contents(lines: NumberedLines, kind: str | None, modulus: int | None) -> tuple[list[Any], int]:
    if kind is None and modulus is not None:
        return _bare_vector(lines, modulus)
    if kind is None or kind not in _READERS:
        raise _refusal(lines, kind)
    rows, size = _READERS[kind](lines)
    if modulus is not None and (kind, modulus) != ("lattice", size):
        raise lines.error(f"the file gives its own size, not the modulus {modulus}; leave that out")
    return rows, size


def read_sampler(
    path: PathLike,
    dim: int | None = None,
    *,
    format: str | None = None,
    modulus: int | None = None,
    **options: Any,
) -> Sampler:
    """Read a lattice or a digital net, as LDData, LatNet Builder or Joe and Kuo publish them.

    Parameters
    ----------
    path
        A text file of at most 64 MiB.
    dim
        Keep only the first `dim` dimensions.
    format
        Needed if the file's comments do not name it: "lattice", "dnet", "soboljk", "sobol",
        "latnet-net" or "latnet-soboljk".
    modulus
        For a file with only a lattice's generating vector: the number of points it was made for.
    **options
        For `Lattice` (`tent`, `shift`) or `DigitalNet` (`scramble`). A higher-order net keeps its
        order only under ``scramble="shift"``.

    Returns
    -------
    Sampler
        A `Lattice` or a `DigitalNet`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("fibonacci.txt").write_text("1\\n610\\n")
    >>> rqmc.read_sampler("fibonacci.txt", modulus=987).vector
    (1, 610)
    """
    name = path_of(path, "path")
    wanted = None if dim is None else whole(dim, "dim")
    modulus = None if modulus is None else whole(modulus, "modulus", 2, 2**32)
    with open(name, "rb") as file:
        content = file.read(_SIZE_LIMIT + 1)
    if len(content) > _SIZE_LIMIT:
        raise ValueError(
            f"{name}, line 1: the file is larger than the limit of {_SIZE_LIMIT // 2**20} MiB; "
            "keep only the dimensions that you need"
        )
    lines = NumberedLines(name, lines_of(content, name))
    if not lines.peek():
        raise lines.error("the file holds no numbers")
    named = _format_named_by(lines.opening)
    kind = named if format is None else choice(format, "format", _READERS)
    rows, size = _contents(lines, kind, modulus)
    if wanted is not None and wanted > len(rows):
        raise lines.error(
            f"the file ends here with {len(rows)} dimensions, but dim is {wanted}; ask for fewer"
        )
    rows = rows[:wanted]
    if kind in ("lattice", None):
        return Lattice(len(rows), rows, size, **options)
    words = [os.path.basename(name).lower(), *lines.opening]
    if "scramble" not in options and any(map(_HIGHER_ORDER.search, words)):
        warn(
            "sampler",
            f"{name} looks like a higher-order net, which loses its order under the default "
            'scramble; give scramble="shift" (--scramble shift)',
        )
    return DigitalNet(rows, size, **options)
