"""The families of point sets in the unit cube."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import flag, is_iterable, shown, whole
from .lattice_search import search
from .sampler import Sampler


def _scramble(name: str | None) -> _core.Scramble:
    if name is not None and not (isinstance(name, str) and name in ("lms", "owen", "shift")):
        raise ValueError(f"scramble is {shown(name)}; use one of: lms, owen, shift, or None")
    return _core.Scramble.__members__[name or "none"]


def _integers(values: Any, name: str) -> tuple[int, ...]:
    if not is_iterable(values):
        raise TypeError(f"{name} is {shown(values)}; give a sequence of whole numbers")
    return tuple(whole(value, f"an entry of {name}", 0, 2**64 - 1) for value in values)


class Sobol(Sampler):
    """Sobol' points from Joe and Kuo's direction numbers, in SciPy's order; at most 2**32 points.

    Parameters
    ----------
    dim
        The number of coordinates, up to 21,201.
    scramble
        "lms" is Matousek's linear scramble with a digital shift. "owen" is the nested uniform
        scramble, whose replicate means are closer to normal. "shift" is the digital shift alone,
        and None leaves the net unscrambled.
    interlace
        Up to 8. The digits of that many coordinates are interlaced into each one. This gives a
        higher-order net, which converges faster on very smooth integrands in few dimensions.

    Examples
    --------
    >>> rqmc.Sobol(2, None).points(4).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]
    """

    scramble: str | None
    interlace: int

    def __init__(self, dim: int, scramble: str | None = "lms", interlace: int = 1) -> None:
        dim, interlace = whole(dim, "dim"), whole(interlace, "interlace", 1, 8)
        compiled = _core.sobol(dim, _scramble(scramble), interlace)
        self._define({"dim": dim, "scramble": scramble, "interlace": interlace}, compiled)


class DigitalNet(Sampler):
    """A base-2 digital net from generating matrices, in natural order.

    Parameters
    ----------
    matrices
        ``matrices[j][k]`` is column k of coordinate j, as an integer with the first digit highest.
    bits
        The number of binary digits in a column.
    scramble
        As for `Sobol`.

    Examples
    --------
    >>> rqmc.DigitalNet([[2, 1], [1, 2]], 2, None).points(4).tolist()
    [[0.0, 0.0], [0.5, 0.25], [0.25, 0.5], [0.75, 0.75]]
    """

    matrices: tuple[tuple[int, ...], ...]
    bits: int
    scramble: str | None

    def __init__(
        self, matrices: Iterable[Iterable[int]], bits: int, scramble: str | None = "lms"
    ) -> None:
        if not is_iterable(matrices):
            raise TypeError(
                f"matrices is {shown(matrices)}; give a row of columns for each coordinate"
            )
        rows = tuple(_integers(matrix, "a matrix") for matrix in matrices)
        bits = whole(bits, "bits", 1, 64)
        compiled = _core.digital_net(rows, bits, _scramble(scramble))
        arguments = {"matrices": rows, "bits": bits, "scramble": scramble}
        self._define(arguments, compiled, dim=len(rows))


class Lattice(Sampler):
    """A rank-1 lattice: the multiples of one generating vector, modulo 1.

    Parameters
    ----------
    dim
        The number of coordinates.
    vector
        By default the built-in extensible one, for 1,024 dimensions and 2**20 points.
    modulus
        The number of points, 2**32 if a vector comes without it. With a power of two the first 2**k
        points are a lattice too. Any other modulus fixes n.
    tent
        Apply the tent (baker's) transform, which suits integrands that are not periodic.
    shift
        Shift all points by one random vector, modulo 1. A confidence interval requires this.

    Examples
    --------
    >>> rqmc.Lattice(2, [1, 3], 4, tent=False, shift=False).points(4).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.25, 0.75], [0.75, 0.25]]
    """

    vector: tuple[int, ...]
    modulus: int
    tent: bool
    shift: bool

    def __init__(
        self,
        dim: int,
        vector: Iterable[int] | None = None,
        modulus: int | None = None,
        tent: bool = True,
        shift: bool = True,
    ) -> None:
        dim, tent, shift = whole(dim, "dim"), flag(tent, "tent"), flag(shift, "shift")
        default = _core.built_in_modulus if vector is None else 2**32
        modulus = default if modulus is None else whole(modulus, "modulus", 1, 2**32)
        if vector is None and default % modulus != 0:
            raise ValueError(
                f"modulus is {modulus} but the built-in vector serves powers of two up to 2**20; "
                "make a vector for it with Lattice.construct"
            )
        components = _integers(_core.built_in_vector(dim) if vector is None else vector, "vector")
        if len(components) < dim:
            raise ValueError(
                f"dim is {dim} but vector has {len(components)} components; "
                "give one for each dimension"
            )
        components = components[:dim]
        self._define(
            {"dim": dim, "vector": components, "modulus": modulus, "tent": tent, "shift": shift},
            _core.lattice(components, modulus, tent, shift),
        )

    @classmethod
    def construct(
        cls,
        dim: int,
        n: int,
        weights: ArrayLike | None = None,
        *,
        extensible: bool = False,
        tent: bool = True,
        shift: bool = True,
    ) -> Lattice:
        """Search for a vector, component by component, in O(dim n log n) (Nuyens and Cools, 2006).

        Parameters
        ----------
        n
            A power of two or a prime.
        weights
            How much each coordinate matters in the criterion P2: a number, or one for each. By
            default 1 / j**2 for j = 1, 2, ...
        extensible
            Make the vector good for every power of two up to `n`.

        Returns
        -------
        Lattice
            With `n` as its modulus.

        Examples
        --------
        >>> rqmc.Lattice.construct(4, 1021).max_points
        1021
        """
        dim, n = whole(dim, "dim", 1, 2**24), whole(n, "n", 2, 2**32)
        return cls(dim, search(dim, n, weights, flag(extensible, "extensible")), n, tent, shift)


class Halton(Sampler):
    """Halton points with a random affine permutation of every digit. n need not be a power of 2.

    Parameters
    ----------
    dim
        The number of coordinates.

    Examples
    --------
    >>> round(float(rqmc.Halton(2).points(1000, seed=1).mean()), 2)
    0.5
    """

    _favours_powers_of_two = False

    def __init__(self, dim: int) -> None:
        dim = whole(dim, "dim")
        self._define({"dim": dim}, _core.halton(dim))


class IID(Sampler):
    """Independent uniform points: plain Monte Carlo.

    Parameters
    ----------
    dim
        The number of coordinates.

    Examples
    --------
    >>> rqmc.IID(2).points(5, seed=1).shape
    (5, 2)
    """

    _favours_powers_of_two = False

    def __init__(self, dim: int) -> None:
        dim = whole(dim, "dim")
        self._define({"dim": dim}, _core.iid(dim))


# A loop over many integrals asks for the same one each time.
_usual_sobol = functools.lru_cache(maxsize=1)(Sobol)


def sampler_of(sampler: object) -> Sampler:
    """A sampler as it is, or Sobol' points for a dimension."""
    if isinstance(sampler, Sampler) and type(sampler) is not Sampler:
        return sampler
    if not isinstance(sampler, int | float | np.number):
        raise TypeError(
            f"sampler is {shown(sampler)}; "
            "give a dimension, or one such as rqmc.Sobol(8) (a measure goes in measure=)"
        )
    return _usual_sobol(whole(sampler, "dim"))
