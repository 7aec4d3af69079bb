import codecs
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certify.errors import InputError
from certify.inputs.reading import parse_problem, read_problem
from certify.inputs.text import clean, decode

CLEAN = """\
# Caf\u00e9 \u2013 "it's" [a comment]
name = "M\u00fcller\u00a0\u2013 #1"
t_end = 1e-1
field = '''A @ X
  - X'''

[let]
A = [
  [-1, 0.5],  # \u00b5
  [0, "-t"],
]

[initial]
X = [1, -2]
"""


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "problem.toml"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_problem(path)

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings_and_line_ends_give_the_clean_text(read, encoding, mark, newline):
    assert read((mark + CLEAN.replace("\n", newline)).encode(encoding)).text == CLEAN


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
def test_windows_code_page(read, mark):
    problem = read(mark + CLEAN.encode("cp1252"))
    assert problem.text == CLEAN
    assert problem.name == "M\u00fcller\u00a0\u2013 #1"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-", "\u2212"),
        ("-", "\u2013"),
        (" = ", "\u00a0=\u00a0"),
        (" @ ", "\u202f@\u2009"),
        ("0.5", "0.5\u200b"),
        ('"-t"', r'"\u2212t"'),
    ],
)
def test_look_alikes_become_ascii(read, old, new):
    assert read(CLEAN.replace(old, new)).text == CLEAN


def test_another_code_page_that_breaks_the_name_is_named(read):
    with pytest.raises(InputError, match="save the file as UTF-8"):
        read('name = "\u8868\u793a"'.encode("cp932"))


def test_only_the_top_level_name_keeps_its_characters():
    text = '"name" = "\u22121"\n[let]\nname = "\u22121"\n'
    assert tomllib.loads(clean(text)) == {"name": "\u22121", "let": {"name": "-1"}}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"-t"', "\u201c-t\u201d", r"let\.A \(line 10\).*quotation mark.*straight quote"),
        ("A @ X", "A \u00d7 X", r"field \(line 4\).*multiplication sign.*\* or @"),
        ('"-t"', '"\u03c0"', r"let\.A\[1\]\[1\] \(line 8\).*write pi"),
        ("1e-1", "2 * pi", r"t_end \(line 3, column 11\).*in quotes"),
        ("1e-1", "pi", r"t_end \(line 3, column 9\).*in quotes"),
        ("1e-1", ".5", "each side of a decimal point"),
        ("1e-1", "0,5", "decimals with a point"),
        ("1e-1", "1\nt_end = 2", "line 4.*only once"),
        ("t_end =", "```toml\nt_end =", "Markdown fence"),
        ("t_end =", "t_end:", "line 3.*key = value"),
        ('"-t"', '"-t', r"let\.A \(line 10.*close the quotes"),
        ("[1, -2]", "[1, -2", r"initial\.X \(line 14\).*brackets"),
        ("[1, -2]", "[1 -2]", r"initial\.X \(line 14, column 8\).*commas"),
        pytest.param("1e-1", "1" * 5000, r"t_end \(line 3\).*too many digits", id="digits"),
        pytest.param("1e-1", "[" * 9000 + "]" * 9000, "t_end.*too deeply", id="nesting"),
        pytest.param("t_end", "a." * 20000 + "a", "line 3.*too many dots", id="dots"),
        pytest.param("# \u00b5", "#" * 140000, "131072 char", id="long"),
        pytest.param("# \u00b5", "#" * 1400000, "131072 char", id="very-long"),
    ],
)
def test_bad_text_is_explained(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    "data", [b"\x89PNG\r\n\x1a\n\0\0", b"PK\x03\x04", bytes(64), CLEAN.encode("utf-16")[:-1]]
)
def test_binary_file(read, data):
    with pytest.raises(InputError, match=r"problem\.toml: .*binary file"):
        read(data)


def test_sources_that_are_no_file(tmp_path):
    for source, message in [
        (tmp_path / "absent.toml", "absent.toml: no such file"),
        (tmp_path, "is a folder"),
        ("a\0b", "cannot read"),
        (CLEAN, "not its text"),
        (3, "path or a mapping"),
    ]:
        with pytest.raises(InputError, match=message):
            read_problem(source)


EXAMPLES = [path.read_bytes() for path in sorted(Path(__file__).parents[2].glob("examples/*.toml"))]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(EXAMPLES), st.integers(0, 600), st.integers(0, 3), st.data())
def test_a_damaged_file_is_refused_or_gives_clean_text(example, start, cut, data):
    piece = data.draw(st.binary(max_size=2) | st.text("\"'[]{}=#.,\\\n()*-0eXh").map(str.encode))
    start %= len(example)
    try:
        text = parse_problem(clean(decode(example[:start] + piece + example[start + cut :]))).text
    except InputError:
        return
    assert "field" in tomllib.loads(text)
    assert clean(text) == text
