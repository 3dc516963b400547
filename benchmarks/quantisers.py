"""Other ways to shrink a matrix. Each returns its bits a weight and its approximation."""

from __future__ import annotations

import numpy as np

from optuna_ising.decomposition import greedy

Result = tuple[float, np.ndarray]


def in_pieces(W: np.ndarray, length: int) -> np.ndarray:
    return np.pad(W.ravel(), (0, -W.size % length), "edge").reshape(-1, length)


def like(W: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    return pieces.ravel()[: W.size].reshape(W.shape)


def rounding(W: np.ndarray, bits: int) -> Result:
    """To even steps between each group of 128's extremes, which take two float16."""
    groups = in_pieces(W, 128)
    low, step = groups.min(axis=1, keepdims=True), np.ptp(groups, 1, keepdims=True) / (2**bits - 1)
    return bits + 0.25, like(W, low + step * np.round((groups - low) / np.where(step, step, 1)))


def greedy_pieces(W: np.ndarray, bits: float) -> Result:
    """The paper's greedy method on stacked pieces of 8 weights, 8 terms at a time."""
    pieces = in_pieces(W, 8).astype(float)
    residual = pieces.copy()
    for first in range(0, rank := round(8 * bits), 8):
        residual -= greedy(residual, min(rank - first, 8)).to_dense()
    return rank / 8 + 16 * 8 * rank / W.size, like(W, pieces - residual)


def truncated_svd(W: np.ndarray, bits: float) -> Result:
    """With both factors in float16."""
    rank = round(bits * W.size / 16 / sum(W.shape))
    U, S, Vt = np.linalg.svd(W, full_matrices=False)
    left, right = (
        factor.astype("f2").astype("f4") for factor in (U[:, :rank] * S[:rank], Vt[:rank])
    )
    return 16 * rank * sum(W.shape) / W.size, left @ right


def product_quantisation(W: np.ndarray, bits: float) -> Result:
    """One k-means codebook in float16, of up to 1,024 pieces."""
    from sklearn.cluster import KMeans

    pieces = in_pieces(W, length := int(10 // bits))
    count = round(2 ** (bits * length))
    some = np.random.default_rng(0).permutation(pieces)[:60_000]
    means = KMeans(count, n_init=1, max_iter=40, random_state=0).fit(some)
    restored = means.cluster_centers_[means.predict(pieces)]
    return np.log2(count) / length + 16 * count * length / W.size, like(W, restored)


def q4_0(W: np.ndarray) -> Result:
    import gguf

    kind = gguf.GGMLQuantizationType.Q4_0
    blocks = gguf.quantize(in_pieces(W, 32), kind)
    return 8 * blocks.nbytes / W.size, like(W, gguf.dequantize(blocks, kind))
