"""One matrix from a .npy or text file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import ml_dtypes
import numpy as np

from optuna_ising._util import Array
from optuna_ising.files.text import TextOptions, parse_matrix

_PICKLE_SUFFIXES = {".pkl", ".pickle", ".pt", ".pth", ".ckpt", ".bin", ".joblib"}
PICKLE_ADVICE = (
    "it is a pickle, and loading one can run any code; load it yourself if you trust it, and "
    "save its arrays with numpy.savez or safetensors.torch.save_file"
)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name in front of whatever is wrong with it."""
    try:
        yield
    except OSError as error:
        raise type(error)(f"cannot read {path}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"cannot read {path}: {error}") from None


def is_pickle(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(8)
    # A safetensors file begins with its header's length, which can look like a protocol number.
    by_content = b"\x80\x02" <= start[:2] <= b"\x80\x05" and start[2:] != bytes(6)
    return by_content or path.suffix.lower() in _PICKLE_SUFFIXES


def restore_bfloat16(array: Array) -> Array:
    """NumPy's files record bfloat16 only as two opaque bytes."""
    return array.view(ml_dtypes.bfloat16) if array.dtype == np.dtype("V2") else array


def read_matrix(path: Path, options: TextOptions) -> tuple[Array, list[str]]:
    """The array, and notes on what was skipped. The content decides the format, not the name."""
    with reading(path):
        with path.open("rb") as file:
            start = file.read(8)
        if start.startswith(np.lib.format.MAGIC_PREFIX):
            return restore_bfloat16(_read_npy(path)), []
        if is_pickle(path):
            raise ValueError(PICKLE_ADVICE)
        if path.suffix.lower() == ".npy":
            raise ValueError("it does not begin as a .npy file does")
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or path.suffix == ".safetensors":
            raise ValueError("it is an archive or a workbook; save one matrix as .npy or .csv")
        return parse_matrix(path.read_bytes(), options)


def _read_npy(path: Path) -> Array:
    try:
        # Mapped, so that a header which overstates the size allocates nothing.
        return np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header raises whatever the Python parser does
        if "Python objects" in str(error):
            raise ValueError(PICKLE_ADVICE) from None
        raise ValueError(f"the .npy file is truncated or damaged ({error})") from None
