from base64 import b64decode

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from certify.errors import InputError
from certify.inputs.encoding import check_total, encoded
from certify.inputs.loading import loaded
from certify.inputs.reading import read_problem

N = 100_000
CORNERS = sparse.coo_matrix(
    ([3.0, 1, 0, 1, -1], ([N - 1, 0, 5, 0, 0], [N - 2, 7, 5, 7, 1])), (N, N)
)


def content(entry):
    types = {"positions": "<u8", "real": "<f8", "imag": "<f8"}
    return {
        key: np.frombuffer(b64decode(x), types[key]).tolist() if key in types else x
        for key, x in entry.items()
    }


def test_a_large_sparse_matrix_stays_sparse(tmp_path):
    sparse.save_npz(tmp_path / "A.npz", CORNERS.tocsr())
    savemat(tmp_path / "A.mat", {"A": CORNERS.tocsc()}, do_compression=True)
    mmwrite(tmp_path / "A.mtx", CORNERS)
    problem = {"t_end": 1, "field": "A @ X", "let": {"A": CORNERS}, "initial": {"X": np.ones(N)}}
    entries = [loaded(str(tmp_path), f"A.{suffix}") for suffix in ("npz", "mat", "mtx")]
    for entry in (*entries, read_problem(problem).files["let.A"]):
        assert content(entry) == {
            "shape": [N, N],
            "positions": [1, 7, N * N - 2],
            "real": [-1, 2, 3],
        }
    assert CORNERS.nnz == 5


def test_complex_and_zero_matrices():
    assert content(encoded(CORNERS * 1j, "A"))["imag"] == [-1, 2, 3]
    assert content(encoded(sparse.csr_matrix((N, N)), "A"))["real"] == [0]
    with pytest.raises(InputError, match=r"A\[0, 1\] is NaN"):
        encoded(abs(CORNERS.tocsr()) * np.nan, "A")


def test_data_is_dense_as_long_as_format_two_holds_it():
    files = {"a": encoded(sparse.eye(70) * 1j, "a")}
    check_total(files)
    assert files == {"a": encoded(np.eye(70) * 1j, "a")}
    assert "positions" not in files["a"]
    files["b"] = encoded(np.eye(1025, 16), "b")
    check_total(files)
    assert content(files["a"])["positions"] == [*range(0, 4900, 71)]
    assert content(files["a"])["imag"] == [1] * 70
    assert content(files["b"])["positions"] == [*range(0, 256, 17)]


def test_the_limit_is_on_all_arrays_together():
    files = dict.fromkeys("abcdefgh", encoded(np.ones(2**20), "a"))
    check_total(files)
    with pytest.raises(InputError, match="8388608 numbers in all"):
        check_total(files | {"i": encoded(np.ones(1), "i")})
