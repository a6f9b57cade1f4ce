"""The reader behind `rqmc interval`."""

import json
import re
import unicodedata
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rqmc._base.text import lines_of
from rqmc._cli import main
from rqmc._cli.tables import reader
from rqmc._cli.tables.layout import Request
from rqmc._cli.tables.sources import SIZE_LIMIT, content_of

VALUES = [0.25, -1.5, 0.001, 12.0, 0.0625, 3.75]
MEANS = "mean\n" + "".join(f"{value}\n" for value in VALUES)
RAW = "run,x,cost\n" + "".join(f"{k % 3},0.5,{value}\n" for k, value in enumerate(VALUES))


@pytest.fixture
def read():
    def call(content, column=None, replicate_column=None, decimal=None, bounds=None):
        lines = lines_of(content if isinstance(content, bytes) else content.encode(), "table")
        request = Request([column] if column else [], replicate_column, decimal)
        return reader.read_text(lines, "table", request, [bounds] if bounds else [])[
            0
        ].means.tolist()

    return call


def quoted(text):
    return "".join(
        ",".join(f'"{cell}"' for cell in line.split(",")) + "\n" for line in text.splitlines()
    )


SAVINGS = {
    "plain": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "legacy title": lambda text: f"R\xe9sultats \u2013 2026\n{text}".encode("cp1252"),
    "title with commas": lambda text: f"Run 7, second try, by night, final\n\n{text}",
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "declared": lambda text: "sep=;\n" + text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces": lambda text: "  " + text.replace(",", "   ").replace("\n", " \n  "),
    "spaces and decimal commas": lambda text: text.replace(",", " ").replace(".", ","),
    "comma and space": lambda text: text.replace(",", ", "),
    "upper case": str.upper,
    "quotes": quoted,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "comments": lambda text: "# made 1, 2, 3\n" + text.replace("\n", " # note 1\n% more\n"),
    "commented header": lambda text: f"# {text}",
    "fortran": lambda text: text.replace("0.001", "1.0D-3").replace("3.75", "0.375+001"),
    "no last newline": str.rstrip,
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_files_as_people_save_them(read, saving):
    assert read(SAVINGS[saving](MEANS)) == VALUES
    assert (
        read(SAVINGS[saving](RAW), "Cost", "run")
        == np.reshape(VALUES, (2, 3)).mean(axis=0).tolist()
    )


@pytest.mark.parametrize("saving", [name for name in SAVINGS if name != "commented header"])
def test_files_without_a_header(read, saving):
    assert read(SAVINGS[saving](MEANS.partition("\n")[2])) == VALUES
    assert read(SAVINGS[saving](RAW.partition("\n")[2]), "3") == VALUES


@pytest.mark.parametrize(
    "lost",
    [
        "NaN",
        "N/A",
        "#N/A",
        "#DIV/0!",
        "inf",
        "1e999",
        "0.5x",
        "1.#INF",
        "1_0",
        "0.5 0.6",
        "FAILED",
        '""',
        "#NÚM!",
        "#I/T",
        "Err:502",
        "about 0.5",
        "Error: diverged",
        "********",
    ],
)
@pytest.mark.parametrize("line", [2, 4, 7])
def test_a_lost_value_is_never_dropped(read, lost, line):
    lines = MEANS.splitlines()
    lines[line - 1] = lost
    with pytest.raises(ValueError, match=f"table, line {line}: "):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("content", "arguments", "words"),
    [
        ("", {}, "no numbers"),
        ("NA\n1\n2\n", {}, "line 1: 'NA'"),
        ("mean\nbroken\n1\n2\n", {"column": "mean"}, "line 2: 'broken'"),
        ("1,5\n2,25\n3,5\n", {}, "line 1: .*one number or two"),
        ("sum\n1,500\n2,250\n", {}, "line 2: .*thousands"),
        ("a;b\n1;0,5\n2;0.5\n", {"column": "b"}, "line 3: .*decimal mark"),
        ("y\n" + "900\n" * 1000 + "1,200\n", {}, "line 1002: .*thousands"),
        ("run;cost\n1;987\n2;1.034\n", {"column": "cost"}, "line 3: .*thousands"),
        ("id,y\n1,0,5\n2,0,7\n", {"column": "2"}, "line 2: .*3 cells.*semicolons"),
        ("3,1\n3,5\n3,7\n", {"column": "1"}, "one number or two"),
        ("name,y\na,\nb,0.5\nc,0.7\n", {}, "line 2: the value is empty"),
        (RAW + "Total,3,14.5\n", {"column": "cost"}, "line 8: .*sum up"),
        (RAW.replace("run", "Replicate"), {"column": "cost"}, "--replicate-column Replicate"),
        ("id cost\n1 0.5 0.1\n2 0.7 0.1\n", {"column": "cost"}, "line 2: .*3 cells"),
        (RAW, {}, "3 columns.*--column"),
        (RAW, {"column": "price"}, "no column 'price'.*cost"),
        (RAW + "1,0.5\n", {"column": "cost"}, "line 8: .*2 cells"),
        (RAW + "1,0.5,\n", {"column": "cost"}, "line 8: the value is empty"),
        (
            RAW + ",0.5,1\n",
            {"column": "cost", "replicate_column": "run"},
            "line 8: the replicate is empty",
        ),
        (
            RAW.replace("1,0.5,-1.5\n", ""),
            {"column": "cost", "replicate_column": "run"},
            "'1' has 1 rows but others have 2",
        ),
        (
            RAW,
            {"column": "cost", "replicate_column": "run", "bounds": (-2, 10)},
            "line 5: 12.0 is outside",
        ),
        (b"PK\x03\x04\x00\x01binary data", {}, "not a text file"),
    ],
)
def test_a_doubtful_file_names_the_line_and_the_cause(read, content, arguments, words):
    with pytest.raises(ValueError, match=words):
        read(content, **arguments)


def test_what_other_tools_write(read):
    assert read(",0\n0,1.5\n1,2.5\n", "2") == [1.5, 2.5]
    assert read('"x" "cost"\n"1" 0.5 1.5\n"2" 0.5 2.5\n', "cost") == [1.5, 2.5]
    assert read("id cost\n--- ----\n1 1.5\n2 2.5\n", "cost") == [1.5, 2.5]
    assert read('name,y\n"% b",1.5\n"//c",2.5\n"d",3.5\n', "y") == [1.5, 2.5, 3.5]
    assert read("x,cost\n0.5,1.5,\n0.5,2.5,\n", "cost") == [1.5, 2.5]
    assert read('Results\n""\nmean\n1.5\n2.5\n') == [1.5, 2.5]
    assert read("failed\n0\n1\n") == [0, 1]
    assert read("| id | cost |\n|---|--:|\n| 1 | 1.5 |\n| 2 | 2.5 |\n", "cost") == [1.5, 2.5]
    with pytest.raises(ValueError, match="--skip 1"):
        read("5\n" + "0.5\n" * 5)


def test_the_decimal_option_settles_ambiguity(read):
    assert read("1,5\n2,25\n", decimal="comma") == [1.5, 2.25]
    assert read("1,5\n2,25\n", "2") == [5, 25]


def test_replicates_are_ordered_by_name_and_a_gap_is_refused(read):
    assert read("10,1.5\n8,2.5\n7,3.5\n9,4.5\n", "2", "1") == [3.5, 2.5, 4.5, 1.5]
    with pytest.raises(ValueError, match="replicate 9 is absent"):
        read("10,1.5\n8,2.5\n7,3.5\n11,4.5\n", "2", "1")


def test_line_numbers_hold_across_blocks(read, monkeypatch):
    monkeypatch.setattr(reader, "_ROWS_AT_ONCE", 1001)
    text = "value\r\n" + "0.125\r\n" * 5000
    assert read(text.encode("utf-16")) == [0.125] * 5000
    with pytest.raises(ValueError, match="line 5002: 'x'"):
        read(text + "x\r\n")


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "table", "w+b") as file:
        file.truncate(SIZE_LIMIT + 1)
    with pytest.raises(ValueError, match="limit of 2,048 MiB"):
        content_of(tmp_path / "table", "table")


@pytest.mark.parametrize("name", ["Durée (µs)", "Größe", "coût €", "año", "Ø", "température °C"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("rows", [2, 3, 3000])
def test_western_headers_are_found_in_any_case_and_form(read, name, encoding, rows):
    text = f"n°;{name}\r\n" + "".join(f"{k};0,{k}5\r\n" for k in range(rows))
    wanted = unicodedata.normalize("NFD", name.lower())
    assert read(text.encode(encoding), wanted)[:2] == [0.05, 0.15]


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=20),
    st.sampled_from(list(SAVINGS)[:9]),
)
def test_any_numbers_come_back_exactly(read, values, saving):
    text = "id,value\n" + "".join(f"{k},{value!r}\n" for k, value in enumerate(values))
    assert read(SAVINGS[saving](text), "value") == values


@given(
    st.text('0123456789,.;\t \n\n\n"#e-a', max_size=60) | st.binary(max_size=40),
    st.sampled_from([None, "1", "2", "a"]),
)
def test_any_content_gives_finite_values_or_a_line_number(read, content, column):
    try:
        outcome = read(content, column)
    except ValueError as error:
        outcome = str(error)
    assert (
        outcome.startswith("table, line ")
        if isinstance(outcome, str)
        else outcome and np.isfinite(outcome).all()
    )


@pytest.fixture
def command(tmp_path, capsys):
    """The estimate, or None after an error, and what went to standard error."""

    def run(content, *options):
        (tmp_path / "table").write_text(content)
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            failed = main(["interval", str(tmp_path / "table"), "--json", *options])
        printed = capsys.readouterr()
        return None if failed else json.loads(printed.out)["estimate"], printed.err

    return run


NUMBERED, Y = "0.5,1.0\n10.2,11.3\n10.5,11.1\n10.1,11.4\n9.9,10.8\n", ("--column", "y")
BY_REP = "rep,y\n0,1\n0,3\n1,1.1\n1,3.1\n"


@pytest.mark.parametrize(
    ("content", "options", "estimate", "words"),
    [
        (MEANS, (), np.mean(VALUES), None),
        ("0\n10.2\n10.5\n10.1\n", (), None, "line 1: .*--skip 1.*--no-header"),
        ("0\n10.2\n10.5\n10.1\n", ("--skip", "1"), 30.8 / 3, None),
        ("0\n10.2\n10.5\n10.1\n", ("--no-header",), 7.7, None),
        (NUMBERED, ("--column", "1"), None, "line 1: .*--skip 1.*--no-header"),
        (NUMBERED, ("--column", "1", "--skip", "1"), 10.175, None),
        (BY_REP, Y, None, "--replicate-column rep"),
        (BY_REP.replace("rep", "block"), Y, None, "--replicate-column block.*--independent"),
        (BY_REP, (*Y, "--replicate-column", "rep"), 2.05, None),
        (BY_REP, (*Y, "--independent"), 2.05, None),
        ("site,y\nA,1\n#2 well,20\nC,3\nD,2\n", Y, 6.5, None),
        ("site,y\n#1 well,1\n#2 well,20\nC,3\nD,2\n", Y, 6.5, None),
        ("id,site,y\n7,A,1\n8,#2 well,20\n9,C,3\n", Y, 8, None),
        ("id,y\n7,1\n#8,20\n9,3\n", Y, None, "line 3: this comment looks like a row"),
        ("FAILED\n1.2\n1.5\n1.1\n", (), None, "line 1: .*FAILED"),
        ("********\n1.2\n1.5\n1.1\n", (), None, "line 1: .*run failed"),
        ("cost\n1.2\n\n1.5\n1.1\n", (), None, "line 3: .*lost"),
        ("cost\n1.2\n\n1.5\n", (), None, "line 3"),
        ("failed\nTrue\nFalse\nFalse\n", (), 1 / 3, None),
        ("id,y\n5,TRUE\n6,false\n", Y, 0.5, None),
        ("ok,y\nTrue,1.5\nFalse,2.5\n", (), 2, None),
        ('note,y\n"a\nb",1\nc,2\nd,3\n', Y, 2, None),
        ('note,y\n"a\nb",1\nc,2\nd,x\ne,3\n', Y, None, "line 5: 'x'.*run it again"),
        (BY_REP.replace("1,1.1", "rep,y\n1,1.1"), (*Y, "--replicate-column", "rep"), 2.05, None),
        ("site,y\n-,kN\na,1\nb,2\nc,3\n", Y, 2, "note: .*kN"),
        ("site,y\na,broken\nb,2\nc,3\n", Y, None, "line 2"),
        ('a,y\n"b,1\nc,2\nd",3\ne,4\n', Y, None, "line 2: a quote"),
        ("y,,\nrun,a,y\n5,1,1.5\n6,1,2.5\n", Y, 2, "note: .*title"),
        ("Results for y\nrun,y\n5,1.5\n6,2.5\n", Y, 2, "note: .*title"),
        ('{"y": [1, 2]}', Y, None, "line 1: this is JSON"),
        ("y\n1.5\n2 kN\n3\n4\n", (), None, "line 3"),
        ("y\n1.5\n2kN\n3\n4\n", (), None, "line 3: .*remove units"),
    ],
)
def test_tables_that_could_be_misread(command, content, options, estimate, words):
    found, said = command(content, *options)
    assert found == (estimate and pytest.approx(estimate))
    assert re.search(words, said) if words else not said


@pytest.mark.parametrize("fence", ["```", "~~~"])
def test_a_table_between_markdown_fences_with_dashes_for_units(read, fence):
    rows = "".join(f"{k / 8},0.5,{value}\n" for k, value in enumerate(VALUES))
    assert read(f"{fence}csv\nx,y,cost\n-,-,-\n{rows}{fence}\n", "cost") == VALUES
