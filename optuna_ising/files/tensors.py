"""Safetensors files, one tensor at a time.

The library validates a file. It cannot stream a write, and the pages that it maps stay in the
process's memory, so the bytes themselves are moved here.
"""

from __future__ import annotations

import contextlib
import json
import math
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import ml_dtypes
import numpy as np
from safetensors import SafetensorError, safe_open

from optuna_ising._util import Array
from optuna_ising.files.atomic import replacing
from optuna_ising.files.matrix import PICKLE_ADVICE, is_pickle, reading

_TYPES = {
    "BOOL": "bool",
    "BF16": "bfloat16",
    "F8_E4M3": "float8_e4m3fn",
    "F8_E5M2": "float8_e5m2",
    "C64": "complex64",
    **{f"F{bits}": f"float{bits}" for bits in (16, 32, 64)},
    **{f"I{bits}": f"int{bits}" for bits in (8, 16, 32, 64)},
    **{f"U{bits}": f"uint{bits}" for bits in (8, 16, 32, 64)},
}
_CODES = {name: code for code, name in _TYPES.items()}
_METADATA = "__metadata__"


def dtype_named(name: str) -> np.dtype:
    return np.dtype(getattr(ml_dtypes, name, name))


def check_storable(name: str, tensor: Array) -> None:
    if tensor.dtype.name not in _CODES:
        raise ValueError(f"{name!r} is of type {tensor.dtype}, which safetensors cannot hold")


def as_bytes(tensor: Array) -> memoryview:
    little = np.ascontiguousarray(tensor, dtype_named(tensor.dtype.name).newbyteorder("<"))
    return little.reshape(-1).view(np.uint8).data


class SafeTensors(Mapping[str, Array]):
    def __init__(self, path: Path) -> None:
        self._path = path
        with reading(path), path.open("rb") as file:
            try:
                with safe_open(path, "numpy"):
                    pass
            except SafetensorError as error:
                if is_pickle(path):
                    raise ValueError(PICKLE_ADVICE) from None
                raise ValueError(f"it is truncated, damaged or not safetensors ({error})") from None
            length = int.from_bytes(file.read(8), "little")
            self._header, self._start = json.loads(file.read(length)), 8 + length
        self.metadata: dict[str, str] = self._header.pop(_METADATA, None) or {}

    def __len__(self) -> int:
        return len(self._header)

    def __iter__(self) -> Iterator[str]:
        return iter(self._header)

    def __contains__(self, name: object) -> bool:
        return name in self._header

    def __getitem__(self, name: str) -> Array:
        entry = self._header[name]
        with reading(self._path):
            if entry["dtype"] not in _TYPES:
                raise ValueError(f"{name!r} is of type {entry['dtype']}, which is not supported")
            dtype = dtype_named(_TYPES[entry["dtype"]])
            size, offset = math.prod(entry["shape"]) * dtype.itemsize, entry["data_offsets"][0]
            data = np.fromfile(self._path, np.uint8, size, offset=self._start + offset)
            return data.view(dtype).reshape(entry["shape"])


def write_safetensors(
    path: Path, tensors: Iterable[tuple[str, Array]], metadata: Callable[[], Mapping[str, str]]
) -> None:
    """`metadata` is called after the last tensor, which it may describe."""
    entries: dict[str, dict[str, Any]] = {}
    with replacing(path) as file, contextlib.ExitStack() as stack:
        # The header comes first but is known last. Wider types go first, so that all are aligned.
        spools = {
            width: stack.enter_context(tempfile.TemporaryFile(dir=path.resolve().parent))
            for width in (8, 4, 2, 1)
        }
        places = {}
        for name, tensor in tensors:
            check_storable(name, tensor)
            if name == _METADATA:
                raise ValueError(f"safetensors cannot hold a tensor named {name!r}")
            entries[name] = {"dtype": _CODES[tensor.dtype.name], "shape": tensor.shape}
            places[name] = tensor.itemsize, spools[tensor.itemsize].tell(), tensor.nbytes
            spools[tensor.itemsize].write(as_bytes(tensor))
        starts = {w: sum(s.tell() for wider, s in spools.items() if wider > w) for w in spools}
        for name, (width, offset, size) in places.items():
            entries[name]["data_offsets"] = [starts[width] + offset, starts[width] + offset + size]
        described = {_METADATA: dict(found)} if (found := metadata()) else {}
        header = json.dumps(described | entries, separators=(",", ":")).encode()
        header += b" " * (-len(header) % 8)
        file.write(len(header).to_bytes(8, "little") + header)
        for spool in spools.values():
            spool.seek(0)
            shutil.copyfileobj(spool, file, 2**20)
