import gzip
import subprocess
import sys

import pytest

import rqmc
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


@pytest.mark.parametrize("name", ["design.csv", "design.csv.gz", "design.npy"])
def test_other_contents_are_replaced_only_by_force(tmp_path, capsys, name):
    command = [*POINTS, "-o", str(path := tmp_path / name)]
    assert (main(command), main(command)) == (0, 0)
    first = path.read_bytes()
    assert main([*command, "--start", "4"]) == 1
    assert f"{name} exists with other contents" in capsys.readouterr().err
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (first, [path])
    assert main([*command, "--start", "4", "--force"]) == 0
    assert path.read_bytes() != first


def test_a_read_only_file_is_never_replaced(tmp_path, capsys):
    (path := tmp_path / "kept").write_text("results")
    path.chmod(0o444)
    assert main([*POINTS, "-o", str(path), "--force"]) == 1
    assert "kept: the file is read-only" in capsys.readouterr().err
    with pytest.raises(PermissionError, match="read-only"):
        rqmc.integrate(lambda x: x[:, 0] ** 2, 1, seed=1).save(path)
    assert path.read_text() == "results"


def test_save_replaces_a_result_but_not_a_checkpoint(tmp_path):
    result = rqmc.integrate(lambda x: x[:, 0] ** 2, 1, seed=1, checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="is a checkpoint"):
        result.save(tmp_path / "run")
    (path := tmp_path / "saved").write_text("an older result")
    result.save(path)
    assert rqmc.Result.load(path) == result
