"""Decompositions in a safetensors file, as docs/format.md specifies."""

from __future__ import annotations

import json
import math
import os
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from optuna_ising._util import Array
from optuna_ising.decomposition.matrix import FLOATS, matrix_shape
from optuna_ising.decomposition.packed import OPTIONAL_PARTS, Packed, bytes_a_row
from optuna_ising.decomposition.result import Decomposition
from optuna_ising.files.matrix import reading
from optuna_ising.files.tensors import (
    SafeTensors,
    as_bytes,
    check_storable,
    dtype_named,
    write_safetensors,
)

FORMAT, VERSION = "optuna-ising", 1

Entry = Decomposition | Array


def save(result: Decomposition | Mapping[str, Entry], path: str | os.PathLike[str]) -> None:
    """Write what `compress`, `greedy`, `exact` or `decode` returned. The write is atomic."""
    if isinstance(result, Decomposition):
        write([("W", result)], Path(path), single=True)
    elif isinstance(result, Mapping):
        write(result.items(), Path(path), single=False)
    else:
        raise TypeError(f"expected a Decomposition or a mapping of them, not {type(result)}")


def load(path: str | os.PathLike[str]) -> Decomposition | dict[str, Entry]:
    """A `Decomposition`, or for a checkpoint a dict of them and of the arrays that were kept."""
    file = CompressedFile(Path(path))
    entries = dict(file)
    return next(iter(entries.values())) if file.single else entries  # type: ignore[return-value]


def write(
    entries: Iterable[tuple[str, Entry]],
    path: Path,
    single: bool,
    source_metadata: Mapping[str, str] | None = None,
) -> None:
    records: list[dict[str, Any]] = []

    def tensors() -> Iterator[tuple[str, Array]]:
        for index, (name, entry) in enumerate(entries):
            if not isinstance(name, str):
                raise ValueError(f"a tensor's name must be a string, not {name!r}")
            record, parts = _describe(name, entry)
            records.append(record | {"crc32": _checksum(parts)})
            yield from ((f"{index}.{key}", part) for key, part in parts.items())

    def metadata() -> dict[str, str]:
        contents = {"single": single, "tensors": records, "metadata": dict(source_metadata or {})}
        text = json.dumps(contents, separators=(",", ":"))
        return {"format": FORMAT, "version": str(VERSION), "contents": text}

    write_safetensors(path, tensors(), metadata)


def header_size(shapes: Mapping[str, tuple[int, ...]], kept: Collection[str], weights: int) -> int:
    """An upper bound, in bytes, before anything is compressed."""
    part = 70 + 2 * len(str(8 * weights))  # a tensor's key, type, shape and offsets
    return 150 + sum(
        len(json.dumps(json.dumps(str(name))))
        + len(str(shape))
        + (35 + part if name in kept else 150 + 4 * part)
        for name, shape in shapes.items()
    )


def _describe(name: str, entry: Entry) -> tuple[dict[str, Any], dict[str, Array]]:
    if not isinstance(entry, Decomposition):
        check_storable(name, np.asarray(entry))
        return {"name": name}, {"value": np.asarray(entry)}
    record = {
        "name": name,
        "shape": entry.shape,
        "dtype": entry.dtype.name,
        "ternary": entry.ternary,
        "transposed": entry._transposed,
        "gain": entry._packed.gain,
    }
    return record, entry._packed.parts()


def _checksum(parts: Mapping[str, Array]) -> int:
    checksum = 0
    for key in sorted(parts):
        checksum = zlib.crc32(as_bytes(parts[key]), checksum)
    return checksum


class CompressedFile(Mapping[str, Entry]):
    """Reads one entry at a time. Nothing is allocated that is larger than the file."""

    def __init__(self, path: Path) -> None:
        self._path, self._file = path, SafeTensors(path)
        with reading(path):
            contents = self._contents()
            try:
                self.single: bool = contents["single"]
                self.source_metadata: dict[str, str] = contents["metadata"]
                self._records = {r["name"]: (i, r) for i, r in enumerate(contents["tensors"])}
                texts = [*self._records, *self.source_metadata.values()]
            except (KeyError, TypeError, AttributeError) as error:
                raise ValueError(f"its table of contents is damaged ({error!r})") from None
            self._keys: dict[str, list[str]] = {}
            for key in self._file:
                self._keys.setdefault(key.partition(".")[0], []).append(key)
            if (
                set(self._keys) != {str(index) for index, _ in self._records.values()}
                or len(self._records) != len(contents["tensors"])
                or not all(isinstance(text, str) for text in texts)
                or not isinstance(self.single, bool)
                or (self.single and (len(self._records) != 1 or "0.M" not in self._file))
            ):
                raise ValueError("its table of contents does not match its tensors")

    def _contents(self) -> Any:
        metadata = self._file.metadata
        if metadata.get("format") != FORMAT:
            raise ValueError("it is a safetensors file, but not one that optuna-ising compressed")
        if (version := metadata.get("version", "")) != str(VERSION):
            advice = "; it is newer, so upgrade optuna-ising" * (version.strip("0").isdigit())
            raise ValueError(f"its format version is {version!r}, not {VERSION}{advice}")
        try:
            return json.loads(metadata.get("contents", ""))
        except (ValueError, RecursionError):
            raise ValueError("its table of contents is not valid JSON") from None

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[str]:
        return iter(self._records)

    def __getitem__(self, name: str) -> Entry:
        index, record = self._records[name]
        parts = {key.partition(".")[2]: self._file[key] for key in self._keys[str(index)]}
        with reading(self._path):
            try:
                entry = parts["value"] if list(parts) == ["value"] else _assemble(record, parts)
                _require(record["crc32"] == _checksum(parts), "its checksum is wrong")
            except (KeyError, TypeError, ValueError, OverflowError) as error:
                cause = f"{error} is missing" if isinstance(error, KeyError) else error
                raise ValueError(f"tensor {name!r} is inconsistent: {cause}") from None
        return entry


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _check_outliers(places: Array, values: Array, size: int) -> None:
    typed = places.dtype.kind == "u" and values.dtype == np.float32
    _require(typed and places.shape == values.shape == (places.size,), "bad outliers")
    in_order = (places[1:] > places[:-1]).all() and int(places.max(initial=0)) < size
    _require(in_order and np.isfinite(values).all(), "its outliers are misplaced or not finite")


def _assemble(record: Mapping[str, Any], parts: Mapping[str, Array]) -> Decomposition:
    codes, C, shape, gain = parts["M"], parts["C"], tuple(record["shape"]), record["gain"]
    ternary, transposed = record["ternary"], record["transposed"]
    _require(set(parts) <= {"M", "C", *OPTIONAL_PARTS}, "it has parts that the format does not")
    _require(type(ternary) is type(transposed) is bool, "its flags are not true or false")
    _require(2 <= len(shape) <= 32 and all(type(n) is int and n > 0 for n in shape), "bad shape")
    _require(record["dtype"] in FLOATS, "its type is not a float")
    _require(C.ndim == 2 and C.size and C.dtype.name in ("int8", "float32"), "C is not a matrix")
    _require(np.isfinite(C).all() and math.isfinite(gain), "C or the gain is not finite")
    n_rows, n_columns = matrix_shape(shape)[:: -1 if transposed else 1]
    expected = (bytes_a_row(n_columns, len(C), C.shape[1], ternary), n_rows)
    _require(codes.dtype == np.uint8 and codes.shape == expected, f"M is not {expected} bytes")
    _require(not ternary or codes.max() < 3**5, "M holds bytes that are not five ternary digits")
    *scales, places, outliers = (parts.get(key) for key in OPTIONAL_PARTS)
    for scale, count in zip(scales, (n_rows, n_columns), strict=True):
        fits = scale is None or (scale.dtype, scale.shape) == (np.uint8, (count,))
        _require(fits, "its scales do not match its shape")
    if places is not None or outliers is not None:
        _check_outliers(parts["outlier_places"], parts["outliers"], n_rows * n_columns)
    packed = Packed(
        codes, C, ternary, n_columns, float(gain), scales[0], scales[1], places, outliers
    )
    return Decomposition._of(packed, shape, dtype_named(record["dtype"]), transposed)
