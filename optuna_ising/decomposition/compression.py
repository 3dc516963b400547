"""Real weight matrices and whole checkpoints, at a given number of bits a weight."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from optuna_ising._util import Array, one_blas_thread
from optuna_ising.decomposition.alternation import compress_matrix
from optuna_ising.decomposition.container import header_size
from optuna_ising.decomposition.matrix import FLOATS, as_matrix, check_real, largest_size
from optuna_ising.decomposition.result import Decomposition
from optuna_ising.files.tensors import check_storable, dtype_named

MIN_BITS, MAX_BITS = 0.5, 6
# M's rate moves in steps, and a round number of bits would just miss one for the sake of C.
ALLOWANCE = 0.045
MIN_WEIGHTS = 1024
_SHORT_ROW = 32  # pieces run down the columns of a matrix that is narrower

Tensors = Mapping[str, Array]
Advance = Callable[[int], None]


@overload
def compress(
    W: Mapping[str, ArrayLike], bits: float, ternary: bool = False
) -> dict[str, Decomposition | Array]: ...
@overload
def compress(W: ArrayLike, bits: float, ternary: bool = False) -> Decomposition: ...
def compress(
    W: ArrayLike | Mapping[str, ArrayLike], bits: float, ternary: bool = False
) -> Decomposition | dict[str, Decomposition | Array]:
    """Compress a matrix, or a mapping of names to tensors, to 0.5 to 6 `bits` a weight.

    >>> W = np.random.default_rng(0).normal(size=(256, 256))
    >>> d = compress(W, bits=2)
    >>> round(8 * d.nbytes / W.size), round(d.relative_error(W), 1)
    (2, 0.3)

    In a mapping, biases and tensors that are tiny, not finite or not floats stay as they are.
    """
    if isinstance(W, Mapping):
        plan = Plan({name: np.asarray(tensor) for name, tensor in W.items()}, bits, ternary)
        return {name: result for name, _, result in plan.run()}
    ((_, _, result),) = Plan({"": np.asarray(W)}, bits, ternary, single=True).run()
    assert isinstance(result, Decomposition)
    return result


class Plan:
    """Checks every tensor, and sets the rate at which the whole file meets `bits`."""

    def __init__(
        self,
        tensors: Tensors,
        bits: float,
        ternary: bool,
        single: bool = False,
        extra_bytes: int = 0,
    ) -> None:
        check_bits(bits)
        self._tensors, self._ternary = tensors, bool(ternary)
        self.kept: dict[str, str] = {}  # why each of these is left as it is
        self.n_weights = self.n_to_compress = 0
        overhead, shapes = extra_bytes, {}
        for name, tensor in tensors.items():
            shapes[name] = tensor.shape
            self.n_weights += tensor.size
            if single:
                _check_single(tensor)
            elif reason := _reason_to_keep(tensor):
                check_storable(name, tensor)
                self.kept[name] = reason
                overhead += tensor.nbytes
                continue
            self.n_to_compress += tensor.size
        overhead += header_size(shapes, self.kept, self.n_weights)
        self._rate = ((bits + ALLOWANCE) * self.n_weights - 8 * overhead) / max(
            self.n_to_compress, 1
        )
        if self._rate < bits / 2:  # the size is out of reach: better to miss it than ruin the model
            self._rate = bits + ALLOWANCE

    def run(
        self, advance: Advance = lambda count: None
    ) -> Iterator[tuple[str, Array, Decomposition | Array]]:
        """Each name, its tensor and the result. One tensor is in memory at a time."""
        spare, remaining = self._rate * self.n_to_compress, self.n_to_compress
        for name, tensor in self._tensors.items():
            if name in self.kept:
                yield name, tensor, tensor
                continue
            # What earlier tensors left unused goes to the later ones, within reason.
            rate = float(np.clip(spare / remaining, self._rate - 0.25, self._rate + 0.25))
            result = _compress_tensor(tensor, rate, self._ternary, advance)
            spare, remaining = spare - 8 * result.nbytes, remaining - tensor.size
            yield name, tensor, result


def check_bits(bits: object) -> None:
    if not isinstance(bits, numbers.Real) or not MIN_BITS <= float(bits) <= MAX_BITS:
        raise ValueError(f"bits must be a number from {MIN_BITS} to {MAX_BITS}, not {bits!r}")


def _check_single(W: Array) -> None:
    if W.ndim < 2 or W.size == 0:
        raise ValueError(f"the matrix needs rows and columns, but its shape is {W.shape}")
    check_real(W)


def _reason_to_keep(tensor: Array) -> str | None:
    if tensor.dtype.name not in FLOATS:
        return tensor.dtype.name
    if sum(length > 1 for length in tensor.shape) < 2:
        return "not a matrix"
    if tensor.size < MIN_WEIGHTS:
        return "tiny"
    return None if math.isfinite(largest_size(as_matrix(tensor))) else "not finite"


def _compress_tensor(tensor: Array, rate: float, ternary: bool, advance: Advance) -> Decomposition:
    matrix = as_matrix(tensor)
    transposed = matrix.shape[1] < min(_SHORT_ROW, len(matrix))
    with one_blas_thread():  # its idle threads would spin on the cores that the search needs
        packed = compress_matrix(matrix.T if transposed else matrix, rate, ternary, advance)
    dtype = dtype_named(tensor.dtype.name if tensor.dtype.name in FLOATS else "float64")
    return Decomposition._of(packed, tensor.shape, dtype, transposed)
