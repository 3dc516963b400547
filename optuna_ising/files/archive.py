"""Named arrays from a .npz file."""

from __future__ import annotations

import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from optuna_ising._util import Array
from optuna_ising.files.matrix import PICKLE_ADVICE, is_pickle, reading, restore_bfloat16


class NpzArrays(Mapping[str, Array]):
    """Reads one array at a time, and checks its header before allocating for it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with reading(path):
            try:
                with zipfile.ZipFile(path) as archive:
                    members = archive.namelist()
            except zipfile.BadZipFile:
                problem = "it is not a .npz file, or it is truncated"
                raise ValueError(PICKLE_ADVICE if is_pickle(path) else problem) from None
            if any(member.endswith(".pkl") for member in members):  # as torch.save writes
                raise ValueError(PICKLE_ADVICE)
            if not all(member.endswith(".npy") for member in members):
                raise ValueError("it is an archive of something other than NumPy arrays")
        self._names = [member.removesuffix(".npy") for member in members]

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Array:
        with reading(self._path), zipfile.ZipFile(self._path) as archive:
            member = archive.getinfo(f"{name}.npy")
            try:
                with archive.open(member) as file:
                    version = np.lib.format.read_magic(file)
                    read_header = np.lib.format.read_array_header_2_0
                    if version == (1, 0):
                        read_header = np.lib.format.read_array_header_1_0
                    shape, _, dtype = read_header(file)
                    if dtype.hasobject:
                        raise ValueError(f"{name!r}: {PICKLE_ADVICE}")
                    if math.prod(shape) * dtype.itemsize > member.file_size:
                        raise ValueError(f"{name!r} is shorter than its header says")
                    file.seek(0)
                    return restore_bfloat16(np.lib.format.read_array(file, allow_pickle=False))
            except (zipfile.BadZipFile, zlib.error, EOFError) as error:
                raise ValueError(f"{name!r} is damaged ({error})") from None
