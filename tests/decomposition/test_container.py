import json
import zlib
from pathlib import Path

import numpy as np
import pytest
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

from optuna_ising.decomposition import compress, greedy, load, save

# Written by the first release, and never to be written again.
STORED = Path(__file__).with_name("version1.safetensors")


def originals():
    waves = np.sin(np.arange(2048.0) ** 2)
    spiky = np.where(np.arange(2048) == 77, 50, waves)
    return {
        "binary": waves.reshape(32, 64) * np.geomspace(1, 30, 32)[:, None] * np.geomspace(1, 9, 64),
        "ternary": waves.reshape(256, 8).astype(np.float16),
        "kernel": spiky.reshape(32, 4, 4, 4).astype(np.float32),
        "bias": np.arange(5, dtype=np.int16),
    }


def split(path):
    with safe_open(path, "numpy") as file:
        metadata = file.metadata()
    return load_file(path), metadata, json.loads(metadata["contents"])


def decode_as_documented(record, parts):
    """docs/format.md, one weight at a time."""
    shape, (K, D) = record["shape"], parts["C"].shape
    rows = shape[0] if shape[0] >= shape[-1] else np.prod(shape[:-1])
    R, N = (rows, np.prod(shape) // rows)[:: -1 if record["transposed"] else 1]
    base, count, values = (3, 5, [-1, 0, 1]) if record["ternary"] else (2, 8, [-1, 1])
    P = np.zeros((R, N))
    for r, n in np.ndindex(R, N):
        for k in range(K):
            byte, place = divmod(n // D * K + k, count)
            entry = values[int(parts["M"][byte, r]) // base**place % base]
            P[r, n] += entry * float(parts["C"][k, n % D]) * record["gain"]
        for key, index in [("row_scales", r), ("column_scales", n)]:
            if key in parts:
                code = int(parts[key][index])
                P[r, n] *= 0 if code == 255 else 2 ** (-code / 12)
    for place, value in zip(
        parts.get("outlier_places", ()), parts.get("outliers", ()), strict=True
    ):
        P.flat[place] += float(value) * record["gain"]
    return (P.T if record["transposed"] else P).reshape(shape)


def test_the_stored_file_opens_and_means_what_the_docs_say():
    loaded, (tensors, _, contents) = load(STORED), split(STORED)
    assert list(loaded) == list(originals())
    np.testing.assert_array_equal(loaded["bias"], originals()["bias"], strict=True)
    for index, record in enumerate(contents["tensors"][:3]):
        parts = {k[2:]: v for k, v in sorted(tensors.items()) if k.startswith(f"{index}.")}
        W, dense = originals()[record["name"]], loaded[record["name"]].to_dense()
        np.testing.assert_allclose(dense, decode_as_documented(record, parts), 1e-3, 1e-6)
        assert record["crc32"] == zlib.crc32(b"".join(part.tobytes() for part in parts.values()))
        assert dense.dtype == W.dtype
        assert loaded[record["name"]].relative_error(W) < 0.3


@pytest.mark.parametrize("ternary", [False, True])
def test_every_kind_of_result_comes_back(tmp_path, rng, ternary):
    W, path = 1e100 * rng.normal(size=(6, 50)), tmp_path / "w.safetensors"
    for result in [greedy(W, 3, ternary), compress(W, 4, ternary)]:
        save(result, path)
        np.testing.assert_array_equal(load(path).M, result.M)
        np.testing.assert_allclose(load(path).to_dense(), result.to_dense(), atol=1e94)
    odd = {"": np.float32(3), "__metadata__": np.empty((0, 2)), "0.M\n": np.arange(3, dtype=">i4")}
    save(odd, path)
    assert {k: v.tolist() for k, v in load(path).items()} == {k: v.tolist() for k, v in odd.items()}


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "w.safetensors").write_text("old")
    with pytest.raises(ValueError, match="cannot hold"):
        save({"a": np.ones(3), "b": np.array(["text"])}, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_any_truncation_or_damaged_data_is_noticed(tmp_path, rng):
    whole, path = STORED.read_bytes(), tmp_path / "bad.safetensors"
    for length in [0, 5, *rng.integers(len(whole), size=20)]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            load(path)
    for place in rng.integers(8 + int.from_bytes(whole[:8], "little"), len(whole), 40):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        with pytest.raises(ValueError, match="inconsistent"):
            load(path)


@pytest.mark.parametrize(
    "key", ["shape", "dtype", "ternary", "transposed", "gain", "crc32", "name"]
)
@pytest.mark.parametrize("value", [None, [10**12, 10**12], {}, float("nan"), [32, 6400]])
def test_a_record_that_does_not_fit_its_tensors_is_refused(tmp_path, key, value):
    tensors, metadata, contents = split(STORED)
    contents["tensors"][0][key] = value
    save_file(tensors, path := tmp_path / "bad", metadata | {"contents": json.dumps(contents)})
    with pytest.raises(ValueError, match=r"inconsistent|table of contents"):
        load(path)


@pytest.mark.parametrize(
    ("change", "missing", "cause"),
    [
        ({"version": "2"}, None, "newer, so upgrade"),
        ({"format": "pt"}, None, "not one that optuna-ising compressed"),
        ({"contents": "[1"}, None, "not valid JSON"),
        ({"contents": "[]"}, None, "damaged"),
        ({}, "0.C", "'C' is missing"),
        ({}, "0.row_scales", "checksum"),
        ({}, "3.value", "does not match"),
    ],
)
def test_other_files_are_refused(tmp_path, change, missing, cause):
    tensors, metadata, _ = split(STORED)
    tensors.pop(missing, None)
    save_file(tensors, path := tmp_path / "bad", metadata | change)
    with pytest.raises(ValueError, match=cause):
        load(path)
