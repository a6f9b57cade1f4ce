"""Print the generating vector of the small lattice in cpp/src/jobs/box_run.cpp.

The vector grows by one binary digit at a time, so that the first 2^k points are a good lattice
for every k, and in each leading set of coordinates. A beam keeps the best few at each step.

    python tools/make_box_lattice.py
"""

import itertools

import numpy as np
from numpy.typing import NDArray

DIM, DIGITS = 4, 20


def squared_errors(vector: tuple[int, ...], kernel: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of the lattice with as many points as `kernel`, in its first 2, 3, ... coordinates."""
    count = len(kernel)
    products = np.cumprod(kernel[np.outer(vector, np.arange(count)) % count], axis=0)
    return np.asarray(np.maximum(products[1:].mean(axis=1) - 1, 1e-15))


def kernel_at(count: int) -> NDArray[np.float64]:
    """Its Fourier coefficients are the squares of those that a periodized integrand has."""
    frequencies = np.arange(2, 64 * count)
    spectrum = np.bincount(frequencies % count, 0.3 * frequencies**-5.0, count)
    spectrum[1] += 0.3
    return np.asarray(1 + 2 * np.fft.fft(spectrum).real)


def main() -> None:
    beam: dict[tuple[int, ...], float] = {(1,) * DIM: 0.0}
    # The last coordinates count most, as their errors are the largest.
    weights = np.arange(1, DIM) ** 2.0
    for digits in range(2, DIGITS + 1):
        kernel, scores = kernel_at(2**digits), {}
        for (vector, score), bits in itertools.product(
            beam.items(), itertools.product((0, 1), repeat=DIM - 1)
        ):
            longer = (
                1,
                *(z + (bit << digits - 1) for z, bit in zip(vector[1:], bits, strict=True)),
            )
            scores[longer] = score + (digits > 4) * weights @ np.log(squared_errors(longer, kernel))
        kept = min(4000, max(4, 2**22 >> digits))
        beam = dict(sorted(scores.items(), key=lambda item: item[1])[:kept])
    print(next(iter(beam)))


if __name__ == "__main__":
    main()
