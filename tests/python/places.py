import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"


def needs_posix(what):
    return pytest.mark.skipif(os.name != "posix", reason=f"it needs POSIX's {what}")
