import numpy as np
import pytest

from optuna_ising.files.text import TextOptions, parse_matrix

CLEAN = "0.5,-1.25,3.0\n2.0,0.125,-4.5\n7.5,1e-3,6.0\n"
NUMBERS = [[0.5, -1.25, 3], [2, 0.125, -4.5], [7.5, 0.001, 6]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def prefixed(labels, text=CLEAN, delimiter=","):
    return "".join(f"{a}{delimiter}{b}\n" for a, b in zip(labels, text.splitlines(), strict=True))


def parse(text, **options):
    return parse_matrix(text if isinstance(text, bytes) else text.encode(), TextOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", d) for d in ("\t", " ", "   ", ";", ", ", " ; ", "|", ",\t")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", " \n")),
        CLEAN.replace("-1", "−1"),
        GERMAN,
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " "),
        "sep=;\n" + GERMAN,
        "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
    ],
)
def test_spellings_give_the_clean_numbers_and_skip_nothing(text):
    matrix, notes = parse(text)
    assert matrix.tolist() == NUMBERS
    assert notes == []


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("a,b,c\n" + CLEAN, ["line 1"]),
        ("Weights of layer 3\n\na,b,c\n" + CLEAN, ["line 1", "line 3"]),
        ("Layer 3 weights\n" + CLEAN.replace(",", " "), ["line 1"]),
        (("Größe;b;c\n" + GERMAN).encode("cp1252"), ["line 1"]),
        (("重み,表,c\n" + CLEAN).encode("shift-jis"), ["line 1"]),
        ("# saved by numpy\n" + CLEAN, ["comment"]),
        ("0,1,2\n" + CLEAN, ["line 1"]),
        (",0,1,2\n" + prefixed("012"), ["line 1", "column 1"]),
        (",a,b,c\n" + prefixed("592"), ["line 1", "column 1"]),
        ('"","V1","V2","V3"\n' + prefixed(['"1"', '"2"', '"3"']), ["line 1", "column 1"]),
        ('"V1" "V2" "V3"\n' + prefixed("123").replace(",", " "), ["line 1", "column 1"]),
        (prefixed("xyz"), ["column 1"]),
        (CLEAN + ",,\n", ["empty cells"]),
        (prefixed([""] * 3), ["empty column"]),
        (CLEAN.replace("\n", ",\n"), ["empty column"]),
    ],
)
def test_what_is_skipped_is_said(text, skipped):
    matrix, notes = parse(text)
    assert matrix.tolist() == NUMBERS
    assert len(notes) == len(skipped)
    assert all(part in note for part, note in zip(skipped, notes, strict=True))


@pytest.mark.parametrize(
    ("text", "message", "option", "numbers"),
    [
        ("1,,3\n4,5,6", "line 1, column 2 is empty.*--fill", {"fill": 0}, [[1, 0, 3], [4, 5, 6]]),
        ("1,2\n4,", "line 2, column 2 is empty.*--fill", {"fill": 9}, [[1, 2], [4, 9]]),
        ("NA,2\n4,5", "line 1, column 1 is NaN", {"fill": 0}, [[0, 2], [4, 5]]),
        ("1,234;5\n6;7", "line 1, column 1.*--decimal", {"decimal": ","}, [[1.234, 5], [6, 7]]),
        ("1.234;5\n6;7", "line 1, column 1.*--decimal", {"decimal": ","}, [[1234, 5], [6, 7]]),
        ("1,05\n2,5", "line 1.*--decimal", {"decimal": ","}, [[1.05], [2.5]]),
        ("0,1,2\n5,4,3", "line 1.*--skip-rows 1", {"skip_rows": 1}, [[5, 4, 3]]),
        ("1,x,2\n5,4,3", "line 1 has 'x'.*--skip-rows", {"skip_rows": 1}, [[5, 4, 3]]),
        (prefixed("012"), "column 1.*--index", {"index": True}, NUMBERS),
    ],
)
def test_doubt_names_the_place_and_the_flag_that_settles_it(text, message, option, numbers):
    with pytest.raises(ValueError, match=message):
        parse(text)
    assert parse(text, **option)[0].tolist() == numbers


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5\n6,7,8", "ragged: line 2"),
        ("1,2\n4,5,6", "ragged: line 2"),
        ("1,2\n4,x\n5,6", "line 2, column 2 is not a number"),
        ("1,2\n4,1_0", "line 2, column 2 is not a number"),
        ("1,2\n4,1e999", "line 2, column 2 is infinite"),
        ("0,5;1\n0.25;2", "line 2, column 1.*--decimal"),
        ("", "no rows"),
        ("a,b\n", "no rows"),
        (b"\x01\x02\x00\x00\x00\x00\x09\xff" * 9, "not a text file"),
    ],
)
def test_faults_name_the_place(text, message):
    with pytest.raises(ValueError, match=message):
        parse(text)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (2, 2), (60, 7)])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_what_numpy_saves_comes_back_exactly(shape, delimiter, rng, tmp_path):
    W = rng.normal(size=shape) * 10.0 ** rng.integers(-8, 8, shape)
    np.savetxt(tmp_path / "W", W, delimiter=delimiter)
    assert np.array_equal(parse((tmp_path / "W").read_bytes())[0], W)
