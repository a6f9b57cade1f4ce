"""The samplers of tests/data/known_answers.txt. tests/cpp/named_samplers.hpp has the same."""

import rqmc


def named_samplers(dim):
    vector = [(2 * j + 1) * 2654435761 % 2**32 for j in range(dim)]
    matrices = [
        [(j * 32 + k + 1) ** 2 * 0x9E3779B97F4A7C15 % 2**64 >> 24 for k in range(32)]
        for j in range(dim)
    ]
    return {
        "lms": rqmc.Sobol(dim),
        "owen": rqmc.Sobol(dim, "owen"),
        "shift": rqmc.Sobol(dim, "shift"),
        "interlaced": rqmc.Sobol(dim, "owen", 3),
        "net-lms": rqmc.DigitalNet(matrices, 40),
        "net-owen": rqmc.DigitalNet(matrices, 40, "owen"),
        "lattice": rqmc.Lattice(dim),
        "lattice-plain": rqmc.Lattice(dim, vector, 2**32, tent=False),
        "lattice-prime": rqmc.Lattice(dim, vector, 4294967291),
        "halton": rqmc.Halton(dim),
        "iid": rqmc.IID(dim),
    }


NAMES = list(named_samplers(1))
