"""Tell from what went wrong in f what its author expected to be given."""

import dis
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.errors import ContradictionError, add_note
from .._base.foreign import imported_libraries

# What NumPy and Python say when a function written for one point is given a batch.
_LAYOUT_SYMPTOMS = (
    "values to unpack",
    "truth value of an array",
    "converted to Python scalars",
    "could not be broadcast",
    "mismatch in its core dimension",
    "not aligned",
    "required positional argument",
    "unsupported format string",
    "with a sequence",
)
_LIBRARY_SYMPTOMS = ("numpy.ndarray", "keyword argument 'dim'", "same dtype", "same device")


def signature_of(f: Any) -> inspect.Signature:
    """A module of PyTorch's passes whatever it is given to its `forward`."""
    return inspect.signature(f.forward if hasattr(f, "state_dict") and hasattr(f, "forward") else f)


def arguments_of(f: Any) -> tuple[int, bool]:
    """How many it requires, and whether it takes any number, unlike a mere (*args, **kwargs)."""
    try:
        parameters = signature_of(f).parameters.values()
    except (TypeError, ValueError):
        return 1, False
    kinds = {p.kind.name for p in parameters}
    required = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
    return required, "VAR_POSITIONAL" in kinds and "VAR_KEYWORD" not in kinds


def refuse_if_meant_for_coordinates(f: Any, dim: int) -> None:
    """For an f that was given one array, and returned an output for each coordinate."""
    if dim > 1 and arguments_of(f)[1] and _reads_more_arguments(f) and _takes_coordinates(f, dim):
        raise ContradictionError(
            f"f takes any number of arguments, was given one array, and returned {dim} outputs; if "
            "it expects coordinates, write it as f(*x) with vectorized=False; if not, as f(x)"
        )


def _reads_more_arguments(f: Any) -> bool:
    """Unlike an f(x, *args) that never looks at args."""
    if not inspect.isfunction(f := inspect.unwrap(f)):
        return True
    name = inspect.getfullargspec(f).varargs
    names = (each.argval for each in dis.get_instructions(f))
    return any(name in (x if isinstance(x, tuple) else (x,)) for x in names)


def _takes_coordinates(f: Any, dim: int) -> bool:
    """Unlike a wrapper that passes its arguments on to a function of one array."""
    try:
        return np.size(f(*np.full(dim, 0.5))) == 1
    except Exception:
        return False


def expected_layout(count: int, dim: int) -> str:
    return (
        f"f is given a batch of points of shape (m, dim) = ({count}, {dim}) and must return the "
        "shape (m,), or (m, q) for the same q outputs every time; write x[:, j] for coordinate j, "
        "reduce with axis=1, and join outputs with np.column_stack. For a function of one point, "
        "or of its coordinates, give vectorized=False (--no-vectorized)"
    )


def shape_error(shape: tuple[int, ...], count: int, dim: int) -> ValueError:
    return ValueError(f"f returned the shape {shape}, but {expected_layout(count, dim)}")


def explain_layout(error: Exception, f: Callable[[Floats], Any], count: int, dim: int) -> None:
    if isinstance(error, IndexError) and "axis 0" in str(error) and count < dim:
        # x[j], meant as coordinate j, ran past a short batch. A taller one shows it.
        try:
            shape = np.shape(f(np.broadcast_to(0.5, (dim + 1, dim))))
        except Exception:
            add_note(error, expected_layout(count, dim))
            return
        if shape[:1] != (dim + 1,):
            raise shape_error(shape, dim + 1, dim) from error
    elif any(symptom in str(error) for symptom in _LAYOUT_SYMPTOMS):
        add_note(error, expected_layout(count, dim))


def explain_library(error: Exception) -> None:
    """For an f that was given NumPy's array, or doubles, and wants something else."""
    if imported_libraries() and any(symptom in str(error) for symptom in _LIBRARY_SYMPTOMS):
        add_note(
            error,
            "f seems to want another kind of array. A job gives it NumPy's doubles, or the kind "
            "that you name, as in like=next(model.parameters())",
        )
