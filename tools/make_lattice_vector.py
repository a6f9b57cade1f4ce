"""Write the built-in lattice vector. It takes about a minute:

python tools/make_lattice_vector.py > cpp/src/points/lattice_vector.inc
"""

import textwrap

import rqmc

DIMENSIONS = 1024


def main() -> None:
    # Small weights favour pairs and triples of coordinates, where most integrands have their
    # variance; a slow decay still cares for the late coordinates.
    weights = [0.1 / j for j in range(1, DIMENSIONS + 1)]
    lattice = rqmc.Lattice.construct(DIMENSIONS, 2**20, weights, extensible=True)
    print("// Written by tools/make_lattice_vector.py. Stored seeds depend on these numbers.")
    print(textwrap.fill(" ".join(f"{component}," for component in lattice.vector), 100))


if __name__ == "__main__":
    main()
