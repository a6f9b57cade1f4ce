import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rqmc
from places import ROOT

JOE_KUO = "d s a m_i\n2 1 0 1\n3 2 1 1 3\n4 3 1 1 3 1\n"
FILES = {
    "# lattice\n# from a search\n3 # dimensions\n16 # modulus\n1\n5\n7\n": rqmc.Lattice(
        3, [1, 5, 7], 16
    ),
    "# dnet\n2 # base\n2\n8 # points\n3\n4 2 1\n4 6 5\n": rqmc.DigitalNet(
        [[4, 2, 1], [4, 6, 5]], 3
    ),
    "# dnet\n2\n2\n3 # columns\n3\n4 2 1\n4 6 5\n": rqmc.DigitalNet([[4, 2, 1], [4, 6, 5]], 3),
    JOE_KUO: rqmc.Sobol(4),
    "# Merit: 3\n# Parameters for a lattice rule\n2\n16\n1\n5\n": rqmc.Lattice(2, [1, 5], 16),
    "# Parameters for a digital net in base 2\n2\n3\n3\n4 2 1\n4 6 5\n": rqmc.DigitalNet(
        [[4, 2, 1], [4, 6, 5]], 3
    ),
    JOE_KUO.replace("d s a m_i", "# Parameters for Sobol points, in JK format\n4"): rqmc.Sobol(4),
    "# Parameters m_{j,c} for Sobol points\n5\n1\n1 3\n1 3 1\n1 1 1\n": rqmc.Sobol(5),
    JOE_KUO.replace("d s a m_i", "# soboljk\n# d s a m_i"): rqmc.Sobol(4),
}
SAVINGS = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs and trailing spaces": lambda text: text.replace(" ", "\t").replace("\n", "  \n").encode(),
    "comments everywhere": lambda text: text.replace("\n", "\n\n # caf\xe9\n").encode("cp1252"),
    "upper case, no last newline": lambda text: text.upper().rstrip().encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", FILES)
def test_files_as_people_save_them(tmp_path, text, saving):
    (tmp_path / "file").write_bytes(SAVINGS[saving](text))
    assert np.array_equal(
        rqmc.read_sampler(tmp_path / "file").points(8, seed=1), FILES[text].points(8, seed=1)
    )


def test_joe_and_kuos_whole_table_gives_sobol():
    sampler = rqmc.read_sampler(
        ROOT / "third_party/joe-kuo/new-joe-kuo-6.21201", 300, scramble="owen"
    )
    expected = rqmc.Sobol(300, "owen").points(8, start=2**31, seed=1)
    assert np.array_equal(sampler.points(8, start=2**31, seed=1), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "line 1: the file holds no numbers"),
        ("3\n16\n1\n", "line 1: no comment above names the format"),
        ("# lattice\n3\n16\n1\n5\n", "line 5: the file ends here, without component 3 of 3"),
        ("# lattice\n1\n16\n1\n5\n", "line 5: there is more here"),
        ("# lattice\n2\n16\n1\n5.5\n", "line 5: '5.5' is not a whole number"),
        ("1\n433\n229\n", "line 1: .*--modulus"),
        ("# Parameters for a polynomial lattice rule in base 2\n2\n", "line 2: .*polynomial"),
        ("# sobol\n3\n1\n1 3 1\n", "line 4: expected the 2 initial numbers"),
        ("# lattice\n999999999999\n16\n", "line 2"),
        ("# dnet\n3\n1\n3\n3\n", "line 2: .*only 2"),
        ("# dnet\n2\n2\n8\n3\n4 2 1\n4 6\n", "line 7: this matrix has 2 columns"),
        ("# dnet\n2\n1\n8\n3\n4 2 9\n", "line 6: the column 9"),
        ("d s a m_i\n2 1 0 1\n4 2 1 1 3\n", "line 3: expected the dimension 3"),
        ("d s a m_i\n2 1 0 1\n3 2 1 1 2\n", "line 3: initial number 2 is 2"),
    ],
)
def test_a_bad_file_names_its_line(tmp_path, text, words):
    (tmp_path / "file").write_text(text)
    with pytest.raises(ValueError, match=words):
        rqmc.read_sampler(tmp_path / "file")


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("text", ["1\n433\n229\n", "1 1\n2 433\n3 229\n"])
def test_a_vector_alone_takes_its_modulus_from_the_call(tmp_path, text, saving):
    (tmp_path / "file").write_bytes(SAVINGS[saving](text))
    found = rqmc.read_sampler(tmp_path / "file", modulus=1024)
    assert found == rqmc.Lattice(3, [1, 433, 229], 1024)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1\n1433\n", "line 2: the component 1433"),
        ("1 1\n3 433\n", "line 2: .*after its number 2"),
        ("2\n16\n1\n5\n", "look like a header"),
        ("# lattice\n2\n16\n1\n5\n", "its own size"),
    ],
)
def test_a_modulus_that_does_not_fit_the_file_is_refused(tmp_path, text, words):
    (tmp_path / "file").write_text(text)
    with pytest.raises(ValueError, match=words):
        rqmc.read_sampler(tmp_path / "file", modulus=1024)


@pytest.mark.parametrize(("name", "comment"), [("nx_alpha2_m3", ""), ("net", "# Interlaced\n")])
def test_a_higher_order_net_warns_of_the_default_scramble(tmp_path, name, comment):
    (tmp_path / name).write_text(f"# dnet\n{comment}2\n1\n3\n6\n32 16 8\n")
    with pytest.warns(rqmc.RQMCWarning, match="--scramble shift"):
        rqmc.read_sampler(tmp_path / name)
    assert rqmc.read_sampler(tmp_path / name, scramble="shift").scramble == "shift"


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "file", "wb") as file:
        file.truncate(2**26 + 1)
    with pytest.raises(ValueError, match="64 MiB"):
        rqmc.read_sampler(tmp_path / "file")


@given(
    st.sampled_from(list(FILES)),
    st.integers(0, 70),
    st.integers(0, 4),
    st.binary(max_size=4) | st.text("0123456789 \n#-", max_size=22).map(str.encode),
)
def test_a_damaged_file_gives_points_or_a_line_number(tmp_path, text, at, lost, noise):
    (tmp_path / "file").write_bytes(text.encode()[:at] + noise + text.encode()[at + lost :])
    try:
        outcome = rqmc.read_sampler(tmp_path / "file")
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert ", line " in outcome
    else:
        point = (
            outcome.points(1, start=outcome.max_points - 1, seed=1)
            if outcome.max_points > 1
            else 0.5
        )
        assert np.all((point > 0) & (point < 1))
