"""The result of every method."""

from __future__ import annotations

import math
from typing import Any

import ml_dtypes
import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array
from optuna_ising.decomposition.matrix import as_matrix, largest_size
from optuna_ising.decomposition.packed import Packed, pack, row_blocks
from optuna_ising.decomposition.products import times_vectors, vectors_times


class Decomposition:
    """W ≈ MC, with M kept bit-packed.

    >>> d = Decomposition(M=[[1, -1], [1, 1]], C=[[1.0, 2.0, 3.0], [0.0, 1.0, 0.0]])
    >>> d.to_dense()
    array([[1., 1., 3.],
           [1., 3., 3.]])
    >>> d @ [1, 0, 1], [1, -1] @ d
    (array([4., 4.]), array([ 0., -2.,  0.]))

    From `compress`, each row of M stands for a piece of a row of W, and rows and columns have
    scales, so `M @ C` is not W itself; `to_dense` and the products take care of that.
    """

    __array_ufunc__ = None  # so that NumPy leaves `x @ d` to us

    def __init__(self, M: ArrayLike, C: ArrayLike, ternary: bool = False) -> None:
        M, C = np.asarray(M), np.array(C, dtype=float)
        if M.ndim != 2 or C.ndim != 2 or M.shape[1] != len(C) or not M.size or not C.size:
            raise ValueError(f"M and C need shapes (N, K) and (K, D), not {M.shape} and {C.shape}")
        if not np.isin(M, [-1, 0, 1] if ternary else [-1, 1]).all() or not np.isfinite(C).all():
            raise ValueError("M may hold only −1 and 1, and 0 if ternary, and C must be finite")
        gain = math.ldexp(0.5, math.frexp(np.abs(C).max())[1])  # a power of 2 divides exactly
        codes = pack(M.astype(np.int8), ternary)
        self._packed = Packed(codes, C / gain, bool(ternary), C.shape[1], gain)
        self._shape: tuple[int, ...] = (len(M), C.shape[1])
        self._dtype, self._transposed = C.dtype, False

    @classmethod
    def _of(
        cls, packed: Packed, shape: tuple[int, ...], dtype: np.dtype, transposed: bool
    ) -> Decomposition:
        self = cls.__new__(cls)
        self._packed, self._shape, self._dtype, self._transposed = packed, shape, dtype, transposed
        return self

    @property
    def M(self) -> Array:
        return self._packed.entries(slice(None))

    @property
    def C(self) -> Array:
        return self._packed.gain * self._packed.wide_C

    @property
    def ternary(self) -> bool:
        return self._packed.ternary

    @property
    def shape(self) -> tuple[int, ...]:
        """W's shape."""
        return self._shape

    @property
    def dtype(self) -> np.dtype:
        """W's type."""
        return self._dtype

    @property
    def nbytes(self) -> int:
        """The size in a file, without the file's header."""
        return sum(part.nbytes for part in self._packed.parts().values())

    def __repr__(self) -> str:
        (rank, length), kind = self._packed.C.shape, "ternary" if self.ternary else "binary"
        return f"<Decomposition of {self.shape}: {kind}, K={rank}, D={length}, {self.nbytes} bytes>"

    def _as_packed(self, W: Array) -> Array:
        return as_matrix(W).T if self._transposed else as_matrix(W)

    def to_dense(self) -> Array:
        """The approximation of W, in W's shape and type."""
        packed, dense = self._packed, np.empty(self.shape, self.dtype)
        matrix, limit = self._as_packed(dense), float(ml_dtypes.finfo(self.dtype).max)
        for rows in row_blocks(*matrix.shape):
            with np.errstate(over="ignore"):
                matrix[rows] = (packed.unit_rows(rows) * packed.gain).clip(-limit, limit)
        return dense

    def relative_error(self, W: ArrayLike) -> float:
        """‖W − MC‖/‖W‖."""
        W, packed = np.asarray(W), self._packed
        if W.shape != self.shape:
            raise ValueError(f"W has the shape {W.shape}, and its decomposition {self.shape}")
        matrix = self._as_packed(W)
        size, error, total = largest_size(matrix) or 1.0, 0.0, 0.0
        for rows in row_blocks(*matrix.shape):
            block = matrix[rows].astype(float) / size
            total += float(np.vdot(block, block))
            block -= packed.unit_rows(rows) * (packed.gain / size)
            error += float(np.vdot(block, block))
        return math.sqrt(error / total) if total else math.inf if error else 0.0

    def __matmul__(self, x: ArrayLike) -> Array:
        x = np.asarray(x)
        if x.ndim < 2:
            return self._multiply(x, on_right=True)
        return self._multiply(x.swapaxes(-1, -2), on_right=True).swapaxes(-1, -2)

    def __rmatmul__(self, x: ArrayLike) -> Array:
        return self._multiply(np.asarray(x), on_right=False)

    def _multiply(self, x: Array, on_right: bool) -> Any:
        """The product with each vector along x's last axis."""
        packed, along_rows = self._packed, on_right != self._transposed
        length = packed.n_columns if along_rows else packed.n_rows
        if x.shape[-1:] != (length,):
            found = x.shape[-1] if x.ndim else "a scalar"
            raise ValueError(f"a product with {self} needs vectors of length {length}, not {found}")
        if x.dtype.kind == "c":
            return self._multiply(x.real, on_right) + 1j * self._multiply(x.imag, on_right)
        single = x.dtype.itemsize <= 4 and self.dtype.itemsize <= 4
        vectors = x.reshape(-1, length).astype(np.float32 if single else float, casting="same_kind")
        result = (times_vectors if along_rows else vectors_times)(packed, vectors)
        result *= packed.gain
        return result.reshape(*x.shape[:-1], result.shape[1])


def with_best_C(W: Array, M: Array, ternary: bool) -> Decomposition:
    """Complete M by least squares, which also holds when its columns are linearly dependent."""
    size = np.abs(W).max()
    return Decomposition(M, np.linalg.lstsq(M.astype(float), W / size, 1e-10)[0] * size, ternary)
