"""A matrix or a checkpoint, from and to whichever file the user names."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optuna_ising._util import Array
from optuna_ising.files.archive import NpzArrays
from optuna_ising.files.atomic import replacing
from optuna_ising.files.matrix import read_matrix, reading
from optuna_ising.files.tensors import SafeTensors, write_safetensors
from optuna_ising.files.text import TextOptions

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": " "}


class Weights(NamedTuple):
    tensors: Mapping[str, Array]
    single: bool  # one matrix, not a checkpoint
    metadata: dict[str, str]
    notes: list[str]


def read_weights(path: Path, options: TextOptions) -> Weights:
    with reading(path), path.open("rb") as file:
        start = file.read(9)
    suffix = path.suffix.lower()
    if suffix == ".safetensors" or start[4:] == b"\0\0\0\0{":
        tensors = SafeTensors(path)
        return Weights(tensors, False, tensors.metadata, [])
    if suffix == ".npz" or (start.startswith(b"PK") and zipfile.is_zipfile(path)):
        return Weights(NpzArrays(path), False, {}, [])
    W, notes = read_matrix(path, options)
    if W.dtype.kind in "iub":
        notes.append(f"the matrix is of type {W.dtype}; its approximation will be float64")
    return Weights({"W": W}, True, {}, notes)


def write_weights(
    path: Path, tensors: Iterable[tuple[str, Array]], count: int, metadata: Mapping[str, str]
) -> None:
    """In the format that the path's suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".safetensors":
        write_safetensors(path, tensors, lambda: metadata)
    elif suffix == ".npz":
        with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
            for name, tensor in tensors:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, _for_numpy(name, tensor), allow_pickle=False)
    elif suffix not in (".npy", *_DELIMITERS):
        raise ValueError(f"{path} must end in .safetensors, .npz, .npy, .csv, .tsv or .txt")
    elif count != 1:
        raise ValueError(f"{path} cannot hold {count} tensors; write .safetensors or .npz")
    else:
        ((name, tensor),) = tensors
        if suffix != ".npy" and (tensor.ndim != 2 or tensor.dtype.kind == "c"):
            raise ValueError(f"{path} can hold only a real matrix, not {name!r}; write .npy")
        with replacing(path) as file:
            if suffix == ".npy":
                np.save(file, _for_numpy(name, tensor), allow_pickle=False)
            else:
                np.savetxt(
                    file, tensor, "%.17g" if tensor.itemsize > 4 else "%.9g", _DELIMITERS[suffix]
                )


def _for_numpy(name: str, tensor: Array) -> Array:
    if tensor.dtype.name.startswith("float8"):
        raise ValueError(
            f"NumPy's files cannot hold {name!r}, a {tensor.dtype}; write .safetensors"
        )
    return tensor
