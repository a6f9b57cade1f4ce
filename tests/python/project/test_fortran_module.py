"""The Fortran module must keep up with the C header."""

import re

from places import ROOT

HEADERS = ROOT / "cpp/include/rqmc"
IN_C, IN_FORTRAN = (HEADERS / "rqmc.h").read_text(), (HEADERS / "rqmc.f90").read_text()


def test_every_function_is_bound():
    declared = re.findall(r"^(?:int|const char\*) (rqmc_\w+)\(", IN_C, re.MULTILINE)
    assert ["rqmc_function", *declared] == re.findall(
        r"function (rqmc_\w+)\(.*bind\(c\)", IN_FORTRAN
    )


def test_every_constant_has_its_value():
    found, value = {}, 0
    for name, given in re.findall(r"(RQMC_[A-Z_]+)(?: = (-?\d))?", IN_FORTRAN):
        found[name] = value = int(given) if given else value + 1
    assert found == {name: int(x) for name, x in re.findall(r"(RQMC_[A-Z_]+) = (-?\d)", IN_C)}
