"""Write cpp/src/kernels/coefficients.hpp, the polynomials behind the special functions.

Each is a Chebyshev interpolant computed with 50 digits. Needs mpmath:

    python tools/fit_polynomials.py > cpp/src/kernels/coefficients.hpp
"""

import textwrap
from collections.abc import Callable

import mpmath as mp

Function = Callable[[mp.mpf], mp.mpf]


def quantile_ratio(w: mp.mpf) -> mp.mpf:
    """Phi^-1(u) / (2u - 1), as a function of w = -ln(4u(1 - u))."""
    centred = mp.sqrt(-mp.expm1(-max(w, 1e-40)))
    return mp.sqrt(2) * mp.erfinv(centred) / centred


def log_ratio(square: mp.mpf) -> mp.mpf:
    """ln((1 + s) / (1 - s)) / s, as a function of s^2."""
    return 2 * mp.atanh(mp.sqrt(square)) / mp.sqrt(square)


def tail_ratio(t: mp.mpf) -> mp.mpf:
    """Phi(-z) exp(z^2 / 2) / t, as a function of t = 4 / (4 + z)."""
    z = 4 / t - 4
    return mp.ncdf(-z) * mp.exp(z * z / 2) / t


def emit(name: str, what: str, f: Function, span: tuple[float, float, float], terms: int) -> None:
    """Print f over low..high as a polynomial in x - centre, highest power first."""
    low, centre, high = span
    fit = mp.chebyfit(lambda x: f(x + centre), [low - centre, high - centre], terms)
    rounded = [float(c) for c in fit]
    grid = mp.linspace(low + 1e-9, high, 400)
    error = max(abs(mp.polyval(rounded, x - centre) / f(x) - 1) for x in grid)
    print(f"\n// {what} on [{low}, {high}], about {centre}. Relative error {float(error):.0e}.")
    print(f"constexpr double {name}[] = {{")
    print("".join(f"    {c!r},\n" for c in rounded) + "};")


def emit_quantile_pieces(terms: int) -> None:
    """Print the quantile's ratio on each half octave of s = 4u(1 - u) from 2^-8 to 1."""
    pieces, error = {}, 0.0
    for exponent in range(-8, 0):
        for half in (0, 1):

            def f(x: mp.mpf, middle: float = 1.25 + half / 2, octave: int = exponent) -> mp.mpf:
                return quantile_ratio(-mp.log(mp.ldexp(middle + x, octave)))

            fit = [float(c) for c in mp.chebyfit(f, [-0.25, 0.25], terms)]
            pieces[(2 * (1023 + exponent) + half) % 16] = fit
            grid = mp.linspace(-0.25, 0.25 - 1e-9, 50)
            error = max(error, *(float(abs(mp.polyval(fit, x) / f(x) - 1)) for x in grid))
    print(
        "\n// Phi^-1(u) / (2u - 1) on the half octaves of s = 4u(1 - u) in [2^-8, 1), in the "
        "mantissa of"
    )
    print(
        f"// s about the middle of each, as [term][bits 51 to 54 of s]. Relative error {error:.0e}."
    )
    print(f"alignas(64) constexpr double quantile_piece_terms[{terms}][16] = {{")
    for term in range(terms):
        row = ", ".join(repr(pieces[piece][term]) for piece in range(16))
        print(textwrap.fill(f"{{{row}}},", 100, initial_indent="    ", subsequent_indent="     "))
    print("};")


def main() -> None:
    mp.mp.dps = 50
    print("// Written by tools/fit_polynomials.py. Highest power first.\n// clang-format off")
    print("#pragma once\n\nnamespace rqmc::detail {")
    emit("log_terms", "2 atanh(s) / s in s^2", log_ratio, (0, 0, 0.0295), 8)
    emit("exp_terms", "exp(r)", mp.exp, (-0.347, 0, 0.347), 12)
    emit("quantile_centre_terms", "Phi^-1(u) / (2u - 1) in w", quantile_ratio, (0, 3, 6), 22)
    emit(
        "quantile_tail_terms",
        "Phi^-1(u) / (2u - 1) in sqrt(w)",
        lambda root: quantile_ratio(root * root),
        (2.44, 4.25, 6.01),
        30,
    )
    emit_quantile_pieces(13)
    emit("cdf_terms", "Phi(-z) exp(z^2 / 2) / t in t", tail_ratio, (0.09, 0.5, 1), 22)
    print("\n}  // namespace rqmc::detail")


if __name__ == "__main__":
    main()
