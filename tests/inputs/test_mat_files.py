import io
import random
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from certify.errors import InputError
from certify.inputs.array_files import opened
from certify.inputs.encoding import encoded
from certify.inputs.loading import loaded
from certify.inputs.own_runs import read_own_run
from certify.inputs.stored import as_dense

SAMPLES = str(Path(__file__).parents[1] / "data" / "matlab")
A = np.array([[1.5, 0, -2], [0, 4, 5]])
VALUES = [A, A * 1j + 1, A.astype("f4"), A.astype("i2"), A > 0, np.arange(24.0).reshape(2, 3, 4)]
VALUES += map(sparse.csc_matrix, (A, A * 1j, A > 0, A * 0))


@pytest.mark.parametrize("compressed", [False, True])
def test_it_reads_what_scipy_writes(compressed, tmp_path):
    arrays = {f"name_{k}": x for k, x in enumerate(VALUES)}
    savemat(tmp_path / "a.mat", {"s": {"a": 1}, "c": "text", **arrays}, do_compression=compressed)
    with opened(tmp_path / "a.mat") as stored:
        assert stored["s"].read is stored["c"].read is None
        for name, x in arrays.items():
            assert stored[name].shape == x.shape
            assert np.array_equal(as_dense(stored[name].read()), as_dense(x))


def test_a_matrix_beside_an_object():
    identity = encoded(np.eye(2), "A")
    assert loaded(SAMPLES, "with_object.mat", "A") == loaded(SAMPLES, "with_object.mat") == identity
    with pytest.raises(InputError, match="text or objects"):
        loaded(SAMPLES, "with_object.mat", "label")


def test_a_file_that_crashes_scipy():
    with pytest.raises(InputError, match="damaged"):
        loaded(SAMPLES, "damaged.mat")


@pytest.mark.parametrize("value", [A, sparse.csc_matrix(A)], ids=["dense", "sparse"])
def test_damage_to_compressed_data_never_changes_a_value(value, tmp_path):
    savemat(buffer := io.BytesIO(), {"A": value}, do_compression=True)
    rng, refused = random.Random(0), 0
    for k in range(128, buffer.tell()):
        data = bytearray(buffer.getvalue())
        data[k] ^= rng.randrange(1, 256)
        (tmp_path / "a.mat").write_bytes(data)
        try:
            assert loaded(str(tmp_path), "a.mat") == encoded(A, "A")
        except InputError:
            refused += 1
    assert refused > 40


def test_limits_are_applied_before_anything_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("certify.inputs.own_runs.MAX_SAMPLED", 10**5)
    x = np.zeros((1001, 30, 30))
    savemat(tmp_path / "times.mat", {"X": x, "t": np.zeros(1001)}, do_compression=True)
    savemat(tmp_path / "size.mat", {"X": x[1:], "t": np.zeros(1000)}, do_compression=True)
    np.savez_compressed(tmp_path / "times.npz", X=x, t=np.zeros(1001))
    tracemalloc.start()
    try:
        for name in ("times.mat", "times.npz", "size.mat"):
            with pytest.raises(InputError, match="1000 times" if "times" in name else "entries"):
                read_own_run(tmp_path / name, (30, 30))
        assert tracemalloc.get_traced_memory()[1] < x.nbytes / 4
    finally:
        tracemalloc.stop()
