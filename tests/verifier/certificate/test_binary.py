"""Binary files: a JSON text, and the arrays that follow it."""

import json
from hashlib import sha256

import pytest

from certify.verifier.audit import audit
from certify.verifier.certificate.decoding import canonical, digest, parse, shown
from tests.verifier import forge
from tests.verifier.arrays.third import Certificate, packed
from tests.verifier.forge import refused

DOCUMENT = {"version": 3, "b": [b"first", {"c": b""}], "a": b"\0\xff"}
WHOLE = packed(DOCUMENT)


def with_text(value, version=3):
    return packed({"a": b"1234"}, json.dumps({"version": version, "a": value}).encode())


def test_arrays_follow_in_the_order_of_the_text():
    assert WHOLE.endswith(b"}first\0\xff")
    assert parse(WHOLE) == DOCUMENT


def test_the_digest_has_the_hash_of_each_array_and_ignores_the_layout():
    hashed = sha256(b"x").hexdigest()
    assert canonical({"a": b"x"}) == f'{{"a":{{"sha256":"{hashed}"}}}}'
    assert digest(parse(packed(dict(sorted(DOCUMENT.items()))))) == digest(DOCUMENT)
    assert digest(DOCUMENT | {"a": b"\0\xfe"}) != digest(DOCUMENT)


def test_a_file_that_is_cut_anywhere_is_an_error():
    for length in range(8, len(WHOLE)):
        with refused("error", "it ends too early"):
            parse(WHOLE[:length])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (WHOLE + b"\0", "bytes that nothing uses"),
        (with_text({"bytes": 3}), "bytes that nothing uses"),
        (with_text({"bytes": 4, "more": 1}), "bytes that nothing uses"),
        (with_text({"bytes": 1 << 59}), "it ends too early"),
        (with_text({"bytes": -1}), "bytes must be an integer"),
        (with_text({"bytes": "4"}), "bytes must be an integer"),
        (with_text({"bytes": 4}, version=2), "a binary file has the format version 3"),
        (with_text({"bytes": 4}, version=4), "use a newer release"),
        (packed({"a": b"1"}, b'{"bytes": 1}'), "not a file of a certificate"),
        (packed({}, b'{"version": 3, "version": 3}'), "the same key twice"),
        (WHOLE[:8] + b"\xff" * 8 + WHOLE[16:], "it ends too early"),
    ],
    ids=range(11),
)
def test_a_damaged_container_is_an_error(data, message):
    with refused("error", message):
        parse(data)


def test_in_plain_json_the_key_bytes_means_nothing():
    assert parse(b'{"version": 3, "a": {"bytes": 1}}')["a"] == {"bytes": 1}


def test_a_message_shows_only_the_start_of_an_array():
    assert len(shown(b"\0" * 1000)) == 60


def test_a_manifest_holds_no_binary_array(tmp_path):
    c = Certificate("table")
    (c.write(tmp_path) / "manifest.json").write_bytes(packed(c["manifest"] | {"claims": b"1"}))
    with refused("error", "only a step may be a binary file"):
        audit(tmp_path)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_only_format_three_has_a_large_manifest(version, tmp_path, monkeypatch):
    monkeypatch.setattr("certify.verifier.audit.MAX_FILE_BYTES", 10)
    (tmp_path / "manifest.json").write_text(json.dumps({"version": version}))
    with refused("error", "larger than the limit" if version < 3 else "has no key 'kind'"):
        audit(tmp_path)


@pytest.mark.parametrize("sample", ["solve", "arrays-ode"])
def test_a_binary_file_beside_an_older_certificate_is_ignored(sample, tmp_path):
    (tmp_path / "data-001.bin").write_bytes(b"of the user's own")
    assert forge.Certificate(sample).audit(tmp_path).steps


@pytest.mark.parametrize("name", ["exact-002.bin", "exact-000.json"])
def test_a_surplus_step_of_either_kind_is_rejected(name, tmp_path):
    (tmp_path / name).write_bytes(WHOLE)
    with refused("rejected", "has no place for"):
        Certificate("table").audit(tmp_path)
