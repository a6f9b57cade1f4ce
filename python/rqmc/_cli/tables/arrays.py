"""Read results from NumPy's .npy format."""

import io
import math

import numpy as np

from ..._base.checks import Floats, Pair, for_each_output
from ..._base.values.precision import precision_of, snap_to_bounds
from .layout import Request
from .reader import Column, grouped


def _array_in(content: bytes, name: str) -> np.typing.NDArray[np.generic]:
    file, formats = io.BytesIO(content), np.lib.format
    try:
        is_first = formats.read_magic(file) == (1, 0)
        read_header = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
        shape, _, dtype = read_header(file)
        # The header is not trusted with how much memory to take.
        if dtype.kind in "biuf" and math.prod(shape) * dtype.itemsize != len(content) - file.tell():
            raise ValueError(f"its size does not fit the shape {shape}")
    except Exception as error:
        raise ValueError(f"{name} is a damaged .npy file ({error}); save it again") from None
    if dtype.kind not in "biuf" or not 1 <= len(shape) <= 3 or 0 in shape:
        raise ValueError(
            f"{name} contains {dtype} of shape {shape}; give real numbers of shape (replicates,), "
            "(replicates, n) or (replicates, n, columns)"
        )
    return formats.read_array(io.BytesIO(content), allow_pickle=False)


def _index(wanted: str, width: int, name: str) -> int:
    if not (wanted.isdecimal() and 1 <= int(wanted) <= width):
        raise ValueError(f"{name} has no column {wanted!r}; give a number from 1 to {width}")
    return int(wanted) - 1


def _check(values: Floats, bounds: Pair | None, where: str) -> None:
    low, high = bounds or (-math.inf, math.inf)
    if not (is_usable := np.isfinite(values) & (low <= values) & (values <= high)).all():
        place = tuple(map(int, np.argwhere(~is_usable)[0]))
        remedy = (
            "give bounds that hold for every possible value"
            if np.isfinite(values[place])
            else "if that run failed, run it again, since leaving it out biases the mean"
        )
        raise ValueError(f"{where} has {values[place]} at the index {list(place)}; {remedy}")


def read_array(content: bytes, name: str, request: Request, bounds: list[Pair]) -> list[Column]:
    array, columns, notes = _array_in(content, name), request.columns, []
    is_table = array.ndim == 2 and bool(columns or request.replicate_column or request.independent)
    if request.replicate_column and not is_table:
        raise ValueError(f"the first axis of {name} is the replicate; leave --replicate-column out")
    if array.ndim == 2 and not is_table and array.shape[1] > 1:
        notes = [f"the shape {array.shape} is taken as (replicates, n); for a table give --column"]
    cube = array[:, None] if is_table else array.reshape(*array.shape, *[1] * (3 - array.ndim))
    width = cube.shape[2]
    labels = request.replicate_column and _index(request.replicate_column, width, name) + 1
    others = [k for k in range(width) if k + 1 != labels]
    chosen = [_index(column, width, name) for column in columns] or others
    found = []
    for k, pair in zip(chosen, for_each_output(bounds, len(chosen), "--bounds"), strict=True):
        rows = cube[..., k].astype(float)
        snap_to_bounds(rows, precision_of(array), pair)
        _check(rows, pair, f"{name}, column {k + 1}," if width > 1 else name)
        if labels:
            rows = grouped(rows[:, 0], cube[:, 0, int(labels) - 1])
        found.append(Column(rows, f"column {k + 1}", notes, precision_of(array)))
    return found
