"""Write the reference values for the kernel of cut normal variables. Needs mpmath:

python tools/make_cut_normals.py > tests/data/cut_normals.txt
"""

import itertools
import math

import mpmath as mp

TOPS = (-1e7, -1e4, -300, -60, -39, -12, -5.5, -3, -1, -0.2, 0, 0.01, 0.7, 2, 4, 9)
WIDTHS = (1e-200, 1e-12, 1e-5, 0.004, 0.03, 0.07, 0.9, 6, 25, math.inf)
LEVELS = (2.0**-53, 1e-7, 0.003, 0.04, 0.2, 0.5, 0.9)


def quantile_at(chance: mp.mpf) -> mp.mpf:
    if chance > 0.5:
        return -quantile_at(1 - chance)
    start = -mp.sqrt(-2 * mp.log(2 * chance))
    return mp.findroot(lambda z: mp.log(mp.ncdf(z) / chance), (start, start - 1e-3), tol=1e-60)


def main() -> None:
    mp.mp.dps = 460
    print("# top, width, level; the log mass, mean, variance and quantile. Width -1 is infinite.")
    levels = itertools.cycle(LEVELS)
    for top, width in itertools.product(TOPS, WIDTHS):
        if width < 2 * top:
            continue  # Its mirror image is here.
        level, high = next(levels), mp.mpf(top)
        low = high - min(width, 1e3)
        mass = mp.ncdf(high) - mp.ncdf(low)
        mean = (mp.npdf(low) - mp.npdf(high)) / mass
        variance = 1 + (low * mp.npdf(low) - high * mp.npdf(high)) / mass - mean**2
        found = (mp.log(mass), mean, variance, quantile_at(mp.ncdf(low) + level * mass))
        numbers = (top, -1 if math.isinf(width) else width, level, *found)
        print(*(repr(float(x)) for x in numbers))


if __name__ == "__main__":
    main()
