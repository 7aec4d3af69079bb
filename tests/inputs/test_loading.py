import io
import os
import pickle
import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from certify.errors import InputError
from certify.inputs import csv_files
from certify.inputs.cautions import collected
from certify.inputs.reading import read_problem
from certify.verifier.language.problem import exact_value
from tests.verifier.language.second_opinion import value_of

A = np.array([[0.1, -2.5, 0], [1e-30, 4, 1234.5]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "problem" / "data").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "problem")


def read(call):
    with open("p.toml", "w") as file:
        file.write(f't_end = 1\nfield = "X"\n[initial]\nX = """{call}"""\n')
    return read_problem("p.toml")


def values(call):
    return value_of(read(call).equation().x).tolist()


def write(path, data):
    with open(path, "wb") as file:
        file.write(data.encode() if isinstance(data, str) else data)


def test_every_format_gives_the_same_doubles():
    np.save("data/A.npy", np.asfortranarray(A.astype(">f8")))
    np.savez_compressed("both.npz", A=A, B=A.T)
    sparse.save_npz("sparse.npz", sparse.csr_matrix(A))
    savemat("both.mat", {"A": A, "S": sparse.csc_matrix(A), "note": "text"}, do_compression=True)
    savemat("old.mat", {"A": A}, format="4")
    np.savetxt("A.CSV", A, header="by savetxt")
    expected = [Fraction(x) for x in A.flat]
    for call in (
        "np.load('data/A.npy')",
        'load("both.npz")["A"]',
        "load('both.npz', 'B').T",
        "load('sparse.npz')",
        "load('both.mat', 'A')",
        "load('both.mat', 'S')",
        "load('old.mat')",
        "load('A.CSV')",
    ):
        problem = read(call)
        assert (problem.shape, problem.version) == ((2, 3), 2), call
        assert exact_value(problem.equation().x) == expected, call


def test_the_values_travel_with_the_problem(tmp_path):
    np.save("A.npy", A * 1j + 1)
    first = read("load('A.npy')")
    np.save("A.npy", A)
    os.chdir(tmp_path)
    second = read_problem("problem/p.toml")
    for problem, array in ((first, A * 1j + 1), (second, A)):
        assert (value_of(pickle.loads(pickle.dumps(problem)).equation().x) == array).all()


def test_other_types_of_numbers():
    for array in (np.float32([0.1]), np.int64([2**60]), np.array([True]), np.complex64([0.1j])):
        np.save("A.npy", array)
        assert values("load('A.npy')") == array.tolist()


def test_only_files_in_or_below_the_folder(tmp_path):
    (tmp_path / "problem-2").mkdir()
    np.save("../problem-2/A.npy", A)
    np.save("data/A.npy", A)
    os.symlink("../problem-2", "out")
    os.symlink("../problem-2/A.npy", "out.npy")
    os.symlink("data/A.npy", "in.npy")
    assert values("load('in.npy')") == A.tolist()
    for path in ("../problem-2/A.npy", "out/A.npy", "out.npy", tmp_path / "problem-2" / "A.npy"):
        with pytest.raises(InputError, match=r"initial\.X \(line 4\).*in or below"):
            read(f"load('{path}')")


class Trap:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def header(shape):
    buffer = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, fields)
    return buffer.getvalue()


def test_files_that_are_refused():
    np.save("objects.npy", np.array([Trap()]))
    write("pickle.npy", pickle.dumps(Trap()))
    np.save("nan.npy", [[1, np.nan]])
    np.save("long.npy", [2**53 + 1])
    np.save("cube.npy", np.ones((2, 2, 2)))
    np.save("empty.npy", [])
    np.savez("two.npz", first=A, second=A)
    np.savez("indices.npz", format=b"csr", shape=[1, 1], data=[1.0], indices=[9], indptr=[0, 1])
    write("huge.npy", header((10**9, 10**9)))
    write("cut.npy", header((2, 2)))
    write("new.mat", b"MATLAB 7.3 MAT-file")
    write("octave.mat", b"# Created by Octave")
    write("cut.mat", b"MATLAB 5.0")
    write("A.xlsx", "1")
    savemat("cell.mat", {"c": {"a": 1}})
    for arguments, message in [
        ("'absent.npy'", "no such file"),
        ("'A.xlsx'", "must end in"),
        ("'objects.npy'", "text or objects"),
        ("'cell.mat'", "text or objects"),
        ("'pickle.npy'", "not a file of numpy.save"),
        ("'nan.npy'", r"\[0, 1\] is NaN"),
        ("'nan.npy', 'A'", "drop the name"),
        ("'long.npy'", "not doubles"),
        ("'cube.npy'", "3 dimensions"),
        ("'empty.npy'", "is empty"),
        ("'two.npz'", "one of the names first, second"),
        ("'two.npz', 'frist'", "did you mean `first`"),
        ("'indices.npz'", "damaged"),
        ("'huge.npy'", "limit of 1048576"),
        ("'cut.npy'", "cut, damaged"),
        ("'cut.mat'", "cut, damaged"),
        ("'new.mat'", "HDF5.*-v7"),
        ("'octave.mat'", "Octave.*-v7"),
    ]:
        with pytest.raises(InputError, match=rf"p\.toml: initial\.X \(line 4\).*{message}"):
            read(f"load({arguments})")
    assert not os.path.exists("unpickled")


CSV = "0.1,-2.5,0\n1e-30,4,1234.5\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n"
TRIPLES = f"{MARKET}% a note\n2 3 5\n1 1 .1\n1 2 -2.5\n\n2 1 1D-30\n2\t2 +4\n2 3 1.2345E+3 "
GERMAN = CSV.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "data",
    [
        *(CSV.encode(x) for x in ("utf-8-sig", "utf-16", "utf-32-be")),
        *(CSV.replace("\n", x) for x in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,\n", ",\n")),
        *(CSV.replace(",", x) for x in (";", "\t", "|", "  ", ", ", ",\t", "\u00a0")),
        *(GERMAN.replace(";", x) for x in (";", "\t", " ")),
        f"sep=;\n{GERMAN}",
        f"Gr\u00f6\u00dfen; 2 x 3\n\nx1,x2,x3\n{CSV}".encode("cp1252"),
        f"# a comment, 1\n{CSV}",
        '"0,1","-2,5","0"\n"1e-30","4","1234,5"',
        ",0,1,2\n0,0.1,-2.5,0\n1,1e-30,4,1234.5",
        '"","a","b","c"\n"1",0.1,-2.5,0\n"2",1e-30,4,1234.5',
        '"V1" "V2" "V3"\n"1" 0.1 -2.5 0\n"2" 1e-30 4 1234.5',
        '"a","b","c"\n"3",0.1,-2.5,0\n"7",1e-30,4,1234.5',
        '"1" "2" "3"\n"1" 0.1 -2.5 0\n"2" 1e-30 4 1234.5',
        '"1" 0.1 -2.5 0\n"2" 1e-30 4 1234.5',
        "V1\tV2\tV3\n1\t0.1\t-2.5\t0\n2\t1e-30\t4\t1234.5",
        f"# Created by Octave\n# name: A\n# type: matrix\n{CSV}",
        TRIPLES,
        TRIPLES.replace(" ", "\u00a0"),
        TRIPLES.replace("\n", "\r\n").encode("utf-16"),
        "%%MatrixMarket matrix array real general\n2 3\n0.1\n1e-30\n-2.5\n4\n0\n1234.5\n",
        "first,0.1,-2.5,0\nsecond,1e-30,4,1234.5",
        "+.1,\u22122.5,0.\n1.0D-30,4,1.2345E+03",
    ],
    ids=lambda x: ascii(x)[:24],
)
def test_tables_as_people_save_them(data):
    write("A.csv", data)
    with collected() as warnings:
        assert values("load('A.csv')") == A.tolist()
    assert not warnings


@pytest.mark.parametrize("name", ["A.txt", "A.dat", "A.tsv", "A.mat"])
def test_tables_under_other_suffixes(name):
    np.savetxt(name, A, fmt="%24.16e", delimiter="\t")
    assert values(f"load('{name}')") == A.tolist()


@pytest.mark.parametrize(
    ("data", "expected", "remedy"),
    [
        ("0,1,2\n3,4,5", [[0, 1, 2], [3, 4, 5]], "header=False"),
        ("0,.5\n1,2\n2,3", [[0, 0.5], [1, 2], [2, 3]], "first entry as 0.0"),
        ("a b\n1 2 3\n2 4 5", [[1, 2, 3], [2, 4, 5]], "first entry as 1.0"),
    ],
)
def test_numbers_that_may_be_labels_are_kept_with_a_warning(data, expected, remedy):
    for text, count in ((data, 1), (re.sub(r"(\d)", r"\1.0", data, count=1), 0)):
        write("A.csv", text)
        with collected() as warnings:
            assert values("load('A.csv')") == expected
        assert len(warnings) == count
        assert all(x.startswith("A.csv: ") and remedy in x for x in warnings)


def test_a_sparse_vector():
    parts = {"shape": [4], "data": [2.5, 1], "_is_array": True}
    np.savez("coo.npz", format=b"coo", coords=[[1, 3]], **parts)
    np.savez("csr.npz", format=b"csr", indices=[1, 3], indptr=[0, 2], **parts)
    assert values("load('coo.npz')") == values("load('csr.npz')") == [0, 2.5, 0, 1]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("2.5", 2.5),
        ("1,2,3", [1, 2, 3]),
        ("x\n1\n2", [1, 2]),
        ("sep=;\n1,5\n2", [1.5, 2]),
        ("sep=,\n1,5\n2,0", [[1, 5], [2, 0]]),
        ("x,y\n1,5\n2,0", [[1, 5], [2, 0]]),
        ("1.5 + 2.0im\n-1.0e-3 - 0.5im", [1.5 + 2j, -1e-3 - 0.5j]),
        *((f"1.5 + 2.0im{x}0.5f0 - 1.0f1im", [1.5 + 2j, 0.5 - 10j]) for x in "\t, "),
        ("%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 0 1", [[0, -1j], [1j, 0]]),
        (" (1+2j), (0-1j)\n3 - 4i,2i", [[1 + 2j, -1j], [3 - 4j, 2j]]),
    ],
)
def test_the_shapes_of_tables(data, expected):
    write("A.csv", data)
    assert values("load('A.csv')") == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "no numbers"),
        ("1,5\n2,25", "line 1: `1,5` may be two integers or one decimal"),
        ("0,1,2\n0.5,1,2", "line 1 may be a row or the numbers of the columns"),
        ("1,2,3\n\n4,5", "line 3 has 2 numbers but line 1 has 3"),
        ("1,,3", "line 1, column 2: the cell is empty"),
        *((f"{x}\n1\n2", "line 1, column 1.*not a finite") for x in ("NaN", "#DIV/0!", "1.0x")),
        ("1,x,3\n1,2,3", "line 1, column 2: 'x'"),
        ("1,5;2.5", "one decimal mark"),
        *((x, "separator of thousands") for x in ("1.234;5", '"1,234",5')),
        ("1;(2.5)", "column 2: '.2.5.' is not"),
        ("x;y\n1;\n2;", "column under 'y' is empty"),
        ("1e999", "infinite"),
        ("1\n" * 200, "rows pass the limit of 100"),
        ("1," * 200, "columns pass the limit of 100"),
        ("1 2 3 4 5 6 7\n" * 99, "cells pass the limit of 500"),
        ("# Created by Octave\n# type: sparse matrix\n1 1 5", "Octave"),
        ("%%MatrixMarket matrix array real\n1 1\n1", "starts like"),
        (f"{MARKET}2 2 1\n1 1 1,5", "line 3: '1 1 1,5' is no entry"),
        (f"{MARKET}2 2 1\n1 1 1 2", "line 3"),
        (f"{MARKET}2 2 2\n1 1 1", "announce 2 entries, but it has 1"),
        (f"{MARKET}2 2 1\n3 1 1", "damaged"),
        (f"{MARKET}2 2 999999999\n1 1 1", "stored entries pass the limit"),
        ("%%MatrixMarket matrix array real symmetric\n2 1\n1\n2\n3", "not square"),
        (b"PK\x03\x04", "binary"),
    ],
    ids=lambda x: ascii(x)[:24],
)
def test_tables_that_are_refused(data, message, monkeypatch):
    monkeypatch.setattr(csv_files, "MAX_LARGE_SIDE", 100)
    monkeypatch.setattr(csv_files, "MAX_LARGE_DOUBLES", 500)
    write("A.csv", data)
    with pytest.raises(InputError, match=message):
        read("load('A.csv')")


def test_numpy_is_imported_only_for_data_files():
    read("eye(2)")
    code = "import sys, certify.inputs.reading as r; r.read_problem('p.toml')"
    code += "; sys.exit('numpy' in sys.modules)"
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.run([sys.executable, "-c", code], env=os.environ | paths).returncode == 0
