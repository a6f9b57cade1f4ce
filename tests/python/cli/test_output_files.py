import gzip
import subprocess
import sys

import pytest

from places import needs_posix
from rqmc._cli import main

POINTS = ["points", "--dim", "2", "--n", "4", "--seed", "1"]


@needs_posix("/dev/stdout")
def test_writing_to_standard_output_by_name_appends(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as stream:
        subprocess.run([sys.executable, "-m", "rqmc", *POINTS, "-o", "/dev/stdout"], stdout=stream)
    assert log.read_text().startswith("earlier\nreplicate,x1,x2\n")


@needs_posix("permissions")
def test_a_private_file_stays_private(tmp_path):
    (path := tmp_path / "design.csv").touch(0o600)
    assert main([*POINTS, "-o", str(path)]) == 0
    assert (path.stat().st_mode & 0o777, path.read_text()[:9]) == (0o600, "replicate")


@pytest.mark.parametrize("name", ["design.xlsx", "design.PARQUET"])
def test_a_name_of_another_format_is_refused(tmp_path, capsys, name):
    assert main([*POINTS, "-o", str(tmp_path / name)]) == 1
    assert ".csv" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_gz_is_compressed(tmp_path):
    for name in ("a.csv", "a.csv.gz"):
        main([*POINTS, "-o", str(tmp_path / name)])
    assert (
        gzip.decompress((tmp_path / "a.csv.gz").read_bytes()) == (tmp_path / "a.csv").read_bytes()
    )


def test_points_in_a_box_say_how_to_get_the_integral(capsys):
    main([*POINTS, "--measure", "box:0:2"])
    assert "volume 4; 'rqmc interval' gives the mean" in capsys.readouterr().err
