"""Write cpp/src/kernels/coefficients.hpp, the polynomials behind the special functions.

Each is an interpolant, computed with 80 digits. Needs mpmath:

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


def print_terms(name: str, terms: list[float]) -> None:
    row = " ".join(f"{c!r}," for c in terms)
    lines = textwrap.indent(textwrap.fill(row, 96, break_on_hyphens=False), "    ")
    print(f"constexpr double {name}[] = {{\n{lines}\n}};")


def emit(name: str, what: str, f: Function, span: tuple[float, float, float], terms: int) -> None:
    """Print f over low..high as a polynomial in x - centre, highest power first."""
    low, centre, high = span
    fit = mp.chebyfit(lambda x: f(x + centre), [low - centre, high - centre], terms)
    rounded = [float(c) for c in fit]
    grid = mp.linspace(low + 1e-9, high, 400)
    error = max(abs(mp.polyval(rounded, x - centre) / f(x) - 1) for x in grid)
    print(f"\n// {what} on [{low}, {high}], about {centre}. Relative error {float(error):.0e}.")
    print_terms(name, rounded)


def print_quotient(name: str, top: list[float], bottom: list[float]) -> None:
    for part, terms in (("top", top), ("bottom", bottom)):
        print_terms(f"{name}_{part}_terms", terms)


def emit_quantile_fraction(degree: int) -> None:
    """Print the quantile's ratio as a quotient of polynomials in s = 4u(1 - u) from 2^-8 to 1."""

    def f(s: mp.mpf) -> mp.mpf:
        return quantile_ratio(-mp.log(s))

    # Zolotarev's nodes suit a quotient, for a function whose singularities lie at and below 0.
    count, m = 2 * degree + 1, 1 - mp.ldexp(1, -8)
    nodes = [mp.ellipfun("dn", (k + 0.5) / count * mp.ellipk(m), m) ** 2 for k in range(count)]
    powers = range(degree, -1, -1)
    system = [[s**k for k in powers] + [-f(s) * s**k for k in powers[1:]] for s in nodes]
    solution = list(map(float, mp.lu_solve(system, [f(s) * s**degree for s in nodes])))
    top, bottom = solution[: degree + 1], [1.0, *solution[degree + 1 :]]
    grid = [mp.power(2, x) for x in mp.linspace(-8, -1e-9, 800)]
    error = max(abs(mp.polyval(top, s) / mp.polyval(bottom, s) / f(s) - 1) for s in grid)
    print("\n// Phi^-1(u) / (2u - 1) as a quotient in s = 4u(1 - u) on [2^-8, 1].", end="")
    print(f" Relative error {float(error):.0e}.")
    print_quotient("quantile", top, bottom)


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


def emit_far_quantile(terms: int) -> None:
    """Print the correction P in z = s - (ln s + P) / s, where ln Phi(-z) = -s^2 / 2."""

    def z_of(s: mp.mpf) -> mp.mpf:
        return mp.findroot(lambda z: mp.log(mp.ncdf(-z)) / s + s / 2, s - (mp.log(s) + 1) / s)

    def with_terms(t: mp.mpf, correction: mp.mpf) -> mp.mpf:
        return t**-2 - (correction - 2 * mp.log(t)) * t**2

    # P has logarithms at t = 0, where its error counts least. So the fit is weighted as z needs.
    centre, count = mp.mpf(0.26), 4 * terms
    nodes = [centre * (1 + mp.cospi((k + 0.5) / count)) for k in range(count)]
    nodes = [t for t in nodes if t > 1e-3]
    design = [[t**4 * (t - centre) ** k for k in range(terms - 1, -1, -1)] for t in nodes]
    wanted = [t**2 * (with_terms(t, 0) - z_of(t**-2)) for t in nodes]
    fit = list(map(float, mp.qr_solve(mp.matrix(design), mp.matrix(wanted))[0]))
    error = max(
        abs(with_terms(t, mp.polyval(fit, t - centre)) / z_of(t**-2) - 1)
        for t in mp.linspace(1e-3, 2 * centre, 400)
    )
    print("\n// P in Phi^-1(exp(-s^2 / 2)) = (ln s + P) / s - s, in 1 / sqrt(s) on [0, 0.52],")
    print(f"// about 0.26. The quantile's relative error is {float(error):.0e}.")
    print_terms("far_quantile_terms", fit)


def emit_scaled_tail(degree: int) -> None:
    """Print Phi(-z) exp(z^2 / 2) as a quotient that is right at infinity too."""

    def f(z: mp.mpf) -> mp.mpf:
        return mp.ncdf(-z) * mp.exp(z * z / 2)

    count, lead = 2 * degree + 1, mp.npdf(0)
    nodes = [3.2 * mp.tan(mp.pi / 2 * (k + 0.5) / count) ** 2 for k in range(count)]
    powers = range(degree, -1, -1)
    system = [[z**k for k in powers[1:]] + [-f(z) * z**k for k in powers] for z in nodes]
    solution = list(map(float, mp.lu_solve(system, [(z * f(z) - lead) * z**degree for z in nodes])))
    top, bottom = [float(lead), *solution[:degree]], [1.0, *solution[degree:]]
    grid = [3 / t - 3 for t in mp.linspace(1e-4, 1, 800)]
    error = max(abs(mp.polyval(top, z) / mp.polyval(bottom, z) / f(z) - 1) for z in grid)
    print(f"\n// Phi(-z) exp(z^2 / 2) as a quotient in z >= 0. Relative error {float(error):.0e}.")
    print_quotient("scaled_tail", top, bottom)


def sine_ratio(square: mp.mpf) -> mp.mpf:
    """sin(pi x) / x, as a function of x^2."""
    return mp.sinpi(mp.sqrt(square)) / mp.sqrt(square)


def main() -> None:
    mp.mp.dps = 80
    print("// Written by tools/fit_polynomials.py. Highest power first.\n// clang-format off")
    print("#pragma once\n\nnamespace rqmc::detail {")
    emit("log_terms", "2 atanh(s) / s in s^2", log_ratio, (0, 0, 0.0295), 8)
    emit("exp_terms", "exp(r)", mp.exp, (-0.347, 0, 0.347), 12)
    emit_quantile_fraction(14)
    emit(
        "quantile_tail_terms",
        "Phi^-1(u) / (2u - 1) in sqrt(w)",
        lambda root: quantile_ratio(root * root),
        (2.35, 4.25, 6.01),
        31,
    )
    emit_quantile_pieces(13)
    emit("cdf_terms", "Phi(-z) exp(z^2 / 2) / t in t", tail_ratio, (0.09, 0.5, 1), 22)
    emit_far_quantile(24)
    emit_scaled_tail(9)
    emit("sine_terms", "sin(pi x) / x in x^2", sine_ratio, (0, 0, 0.25), 9)
    print("\n}  // namespace rqmc::detail")


if __name__ == "__main__":
    main()
