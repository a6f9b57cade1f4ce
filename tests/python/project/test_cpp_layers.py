import re

from places import ROOT

LAYERS = [
    {"kernels"},
    {"support"},
    {"points", "measures", "intervals"},
    {"engine", "linalg"},
    {"stopping"},
    {"learning", "quantiles"},
    {"proposal", "normal"},
    {"jobs"},
]


def test_a_folder_includes_only_from_those_below_it():
    sources = list((ROOT / "cpp/src").rglob("*.?pp"))
    assert len(sources) > 50
    for source in sources:
        own = source.parent.name
        height = next(k for k, layer in enumerate(LAYERS) if own in layer)
        allowed = {own}.union(*LAYERS[:height])
        if source.name == "dispatch.cpp":
            allowed.add("support")  # It refuses a bad RQMC_ISA; no vector code is in it.
        assert set(re.findall(r'#include "(\w+)/', source.read_text())) <= allowed, source
