import itertools
import tracemalloc

import ml_dtypes
import numpy as np
import pytest

from optuna_ising.decomposition import Decomposition, compress, greedy, save
from optuna_ising.decomposition.beam import BeamSearch


@pytest.mark.parametrize(("ternary", "rank"), [(False, 11), (True, 7)])
def test_a_full_beam_is_exhaustive_and_a_narrow_one_is_close(rng, ternary, rank):
    C, pieces = rng.normal(size=(rank, 4)) / rank**0.5, rng.normal(size=(300, 4)).astype("f4")
    every = np.array(list(itertools.product([-1, 0, 1] if ternary else [-1, 1], repeat=rank)))
    least = ((pieces[:, None] - every @ C) ** 2).sum(axis=2).min(axis=1)
    search = BeamSearch(C, ternary, ridge=0.05)
    full, narrow = (((pieces - search.solve(pieces, w) @ C) ** 2).sum(axis=1) for w in (4096, 64))
    np.testing.assert_allclose(full, least, atol=1e-4)
    assert narrow.mean() < 1.1 * least.mean()


@pytest.mark.parametrize("ternary", [False, True])
@pytest.mark.parametrize("bits", [0.5, 1.3, 3, 6])
def test_the_file_has_the_size_asked_for_and_an_error_near_the_limit(rng, tmp_path, bits, ternary):
    W = rng.normal(size=(301, 211)).astype(np.float32)
    save(result := compress(W, bits, ternary), path := tmp_path / "w.safetensors")
    assert bits - 0.15 < 8 * path.stat().st_size / W.size <= bits + 0.05
    error = np.linalg.norm(W - result.to_dense()) / np.linalg.norm(W)
    assert result.relative_error(W) == pytest.approx(error, rel=1e-4)
    unspanned = max(1 - len(result.C) / result.C.shape[1], 0)  # K < D leaves directions out
    assert 2.0**-bits < error < max((1.25 + 0.15 * bits) * 2.0**-bits, 1.3 * unspanned**0.5)
    assert (0 in result.M) == ternary


def test_uneven_rows_and_columns_cost_little(rng):
    W = rng.normal(size=(256, 256)) * rng.lognormal(size=256) * rng.lognormal(size=(256, 1))
    W[3], W[:, 5] = 0, 0
    result = compress(W, 3)
    assert result.relative_error(W) < 0.19
    assert not result.to_dense()[3].any()
    assert not result.to_dense()[:, 5].any()


def test_outliers_are_kept_and_spoil_nothing(rng):
    plain, spikes = rng.normal(size=(256, 256)), np.zeros((256, 256))
    spikes.flat[rng.choice(plain.size, 20)] = rng.choice([-100, 100], 20)
    errors = compress(plain + spikes, 3).to_dense() - plain - spikes
    assert errors.std() < 0.18
    assert np.abs(errors).max() < 2


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_scale_of_the_weights_does_not_matter(rng, scale):
    W = rng.normal(size=(60, 70))
    expected = compress(W, 2).relative_error(W)
    assert compress(scale * W, 2).relative_error(scale * W) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "W",
    [
        np.zeros((40, 50)),
        np.ones((40, 50), np.int8),
        np.full((40, 50), 65504, np.float16),
        np.outer(np.arange(300), np.ones(40)),
        np.array([[2.0]]),
    ],
)
def test_degenerate_matrices_come_back(W):
    assert np.abs(compress(W, 3).to_dense().astype(float) - W).max() <= 0.1 * np.abs(W).max()


@pytest.mark.parametrize("ternary", [False, True])
@pytest.mark.parametrize("shape", [(70, 45), (900, 3), (1, 700), (12, 7, 3, 3), (3, 3, 9, 40)])
def test_products_equal_those_of_the_dense_matrix(rng, shape, ternary):
    W = rng.normal(size=shape) * rng.lognormal(size=shape[-1])
    if W.size > 1024:
        W.flat[-9] = 300
    d = compress(W, 2.5, ternary)
    assert d.relative_error(W) < 0.5
    dense = d.to_dense().reshape((-1, shape[-1]) if shape[0] < shape[-1] else (shape[0], -1))
    for batch in [(), (0,), (3,), (130,), (2, 3)]:
        left = rng.normal(size=(*batch, len(dense)))
        right = rng.normal(size=(*batch[:-1], dense.shape[1], *batch[-1:]))
        np.testing.assert_allclose(left @ d, left @ dense, atol=1e-9, strict=True)
        np.testing.assert_allclose(d @ right, dense @ right, atol=1e-9, strict=True)
    np.testing.assert_allclose(d @ (1j * right), 1j * (dense @ right), atol=1e-9)


@pytest.mark.parametrize("shape", [(5, 40), (67, 333), (64, 512)])
def test_single_precision_products_are_right_to_the_last_row_and_byte(rng, shape):
    d = compress(rng.normal(size=shape).astype("f4"), 3)
    x, z = (rng.normal(size=length).astype("f4") for length in shape[::-1])
    np.testing.assert_allclose(d @ x, d.to_dense() @ x, atol=1e-3, strict=True)
    np.testing.assert_allclose(z @ d, z @ d.to_dense(), atol=1e-3, strict=True)


def test_large_products_use_threads_and_never_build_the_matrix(rng):
    M, C = rng.choice(np.int8([-1, 1]), (70_000, 64)), rng.normal(size=(64, 500))
    d, x, z = Decomposition(M, C), rng.normal(size=500), rng.normal(size=70_000)
    np.testing.assert_allclose(d @ x, M @ (C @ x), atol=1e-8)
    np.testing.assert_allclose(z @ d, z @ M @ C, atol=1e-6)
    tracemalloc.start()
    d @ x, z @ d
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 70_000 * 500 / 4


def test_types_are_kept(rng):
    d = compress(rng.normal(size=(40, 50)).astype(ml_dtypes.bfloat16), 2)
    assert d.to_dense().dtype == ml_dtypes.bfloat16
    assert (d @ np.ones(50, np.float32)).dtype == np.float32
    with pytest.raises(ValueError, match="length 50, not 40"):
        d @ np.ones(40)


def test_a_checkpoint_meets_its_size_with_what_is_kept_counted(rng, tmp_path):
    kept = {
        "bias": rng.normal(size=2000).astype("f4"),
        "ids": np.arange(1200, dtype="i2").reshape(2, -1),
        "tiny": rng.normal(size=(5, 5)),
        "mask": np.triu(np.full((32, 32), -np.inf, "f2")),
    }
    tensors = kept | {"dense": rng.normal(size=(300, 300)), "conv": rng.normal(size=(64, 32, 3, 3))}
    save(result := compress(tensors, 2), path := tmp_path / "model.safetensors")
    assert {name for name, entry in result.items() if entry is tensors[name]} == set(kept)
    assert 1.9 < 8 * path.stat().st_size / sum(t.size for t in tensors.values()) <= 2.05


def test_it_beats_greedy_on_the_same_pieces(rng):
    W = rng.normal(size=(256, 256))
    result = compress(W, 2)
    (rank, length), pieces = result.C.shape, W.ravel()
    pieces = pieces[: W.size // length * length].reshape(-1, length)
    assert result.relative_error(W) < 0.9 * greedy(pieces, rank).relative_error(pieces)


@pytest.mark.parametrize(
    ("W", "bits", "cause"),
    [
        (np.eye(3), 0.4, "from 0.5 to 6"),
        (np.eye(3), float("nan"), "from 0.5 to 6"),
        (np.eye(3), "2", "from 0.5 to 6"),
        (np.ones(9), 2, "rows and columns"),
        (np.array([[1, np.nan]]), 2, "NaN at row 1, column 2"),
        (1j * np.eye(3), 2, "real numbers"),
        ({"names": np.array(["a"])}, 2, "'names' is of type"),
    ],
)
def test_bad_input_is_explained(W, bits, cause):
    with pytest.raises(ValueError, match=cause):
        compress(W, bits)
