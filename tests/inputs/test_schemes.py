import re
from pathlib import Path

import pytest

from certify.errors import InputError
from certify.inputs.reading import read_problem
from certify.inputs.schemes import check_scheme, read_scheme
from certify.verifier.language.scheme import BUILT_IN
from tests.inputs.floats import problem

ROOT = Path(__file__).parents[2]
TEXT = BUILT_IN["lie"].replace("Lie", "M\u00fcller\u2013Lie")


@pytest.fixture
def read(tmp_path):
    def read(data, name="mine.scheme"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_scheme(tmp_path / name)

    return read


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_scheme_and_its_copy(name, read):
    assert read_scheme(name) == read(BUILT_IN[name], f"{name}.py") == (name, BUILT_IN[name])
    check_scheme(BUILT_IN[name], read_problem(ROOT / "examples" / "dense.toml"))
    check_scheme(BUILT_IN[name], problem("1j * h * X", "ones((2, 3))", rank_tolerance=0.1))


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(TEXT.replace("\n", x) for x in ("\r\n", "\r", " \t\n")),
        *(TEXT.replace("    ", x) for x in ("\t", "\u00a0" * 4)),
        TEXT.replace("    ", "\t", 3),
        TEXT.replace("-U", "\u2212U"),
        TEXT.rstrip(),
        TEXT + "\n\n\x1a",
    ],
    ids=range(14),
)
def test_as_people_save_it(read, data):
    assert read(data) == ("mine", TEXT)


@pytest.mark.parametrize(
    ("file", "name"),
    [("My Scheme (2).txt", "my-scheme-2"), ("M\u00fcller_v1.2.py", "muller_v1-2")],
)
def test_the_stem_names_it(read, file, name):
    assert read(TEXT, file)[0] == name


@pytest.mark.parametrize(
    ("file", "message"),
    [
        *((f"{x}.scheme", "a letter in front") for x in ("2nd", "\u65b9", "a" * 41)),
        *((f"{x}.scheme", "other quantities") for x in ("Exact", "compare", "at")),
        ("Lie.scheme", "not the text of the built-in `lie`; rename"),
    ],
)
def test_names_that_cannot_be_used(read, file, message):
    with pytest.raises(InputError, match=message):
        read(TEXT, file)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("orth(K)", "ortho(K)", "line 4.*did you mean `orth`"),
        ("orth(K)", "orth(k)", "line 4.*unknown name `k`; did you mean `K`"),
        ("U = orth(K)", "while K: pass", "line 4: a loop.*write the stages out.*certify table"),
        ("U = orth(K)", "if K: pass", "line 4: `if`.*certify.table"),
        ("orth(K)", "expm(K)", "line 4.*unknown function `expm`.*; beyond.*certify table"),
        ("orth(K)", "np.random.rand(2)", "line 4.*certify table"),
        ("orth(K)", "orth", "line 4.*write lambda x: orth"),
        ("U @ S,", "U \u00d7 S,", "line 3.*multiplication sign"),
        ("def", "import numpy\ndef", "line 1.*there without one"),
    ],
)
def test_mistakes_are_explained(read, old, new, message):
    with pytest.raises(InputError, match=f"mine.scheme: {message}"):
        read(TEXT.replace(old, new))


def test_sources_that_are_no_scheme(tmp_path):
    for source, message in [
        ("strnag", "unknown method 'strnag'; choose from strang, lie"),
        (3, "unknown method 3"),
        (TEXT, "not its text"),
        ("absent.scheme", "no such file"),
        (tmp_path, "path of a scheme file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_scheme(source)


def test_a_wrong_shape_shows_before_any_work():
    wide = problem(X="ones((5, 4))", rank=2)
    with pytest.raises(InputError, match=r"line 3, in `K @ V`.*2 = 4; check the order"):
        check_scheme(TEXT.replace("K @ V.H", "K @ V"), wide)
    growing = "def step(F, t, h, U, S, V):\n W = orth(U, U)\n return W, W.H @ U @ S @ S, V"
    with pytest.raises(InputError, match=r"line 3, in `W.H @ U @ S @ S`"):
        check_scheme(growing, wide)  # in the second step
    with pytest.raises(InputError, match=r"^mine: line 4.*constant matrix.*certify table"):
        check_scheme(TEXT.replace("orth(K)", "K @ inv(S)"), wide, "mine")
    with pytest.raises(InputError, match=r"^a method needs a rank"):
        check_scheme(TEXT, problem(), "mine")


def test_the_manual_has_a_valid_example(read):
    manual = (ROOT / "docs" / "schemes.md").read_text(encoding="utf-8")
    _, text = read(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    check_scheme(text, problem(X="ones((5, 4))", rank=2))
    assert all(f"`{name}`" in manual for name in BUILT_IN)
