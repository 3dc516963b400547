"""Matrices in text files, as people and their programs save them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass

from optuna_ising._util import Array
from optuna_ising.files.cells import Line, choose_decimal, is_number, parse_rows

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_SAME_AS_ASCII = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\x1a": None})
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")
_SAMPLED_LINES = 50


@dataclass(frozen=True)
class TextOptions:
    """What the user has settled. None leaves it to the file."""

    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    index: bool | None = None
    fill: float | None = None


def parse_matrix(raw: bytes, options: TextOptions) -> tuple[Array, list[str]]:
    """The numbers, and a note on each thing that was skipped."""
    notes: list[str] = []
    texts = list(enumerate(re.split("\r\n|\r|\n", _decode(raw)), start=1))
    texts = [(number, text) for number, text in texts[options.skip_rows or 0 :] if text.strip()]
    delimiter = _DELIMITER_NAMES.get(options.delimiter or "", options.delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError("--delimiter takes one character, or comma, semicolon, tab or space")
    if texts and (hint := re.fullmatch(r'"?sep=(.)"?\s*', texts[0][1])):  # as Excel reads it
        delimiter, texts = delimiter or hint[1], texts[1:]
    if comments := [number for number, text in texts if re.match(r"\s*#(\s+[^\d\s]|#|$)", text)]:
        notes.append(f"skipped {len(comments)} comment line(s), from line {comments[0]}")
        texts = [entry for entry in texts if entry[0] not in set(comments)]
    delimiter = delimiter or _choose_delimiter(texts, options.decimal)
    lines = [Line(number, text, delimiter) for number, text in texts]
    if empty := [line.number for line in lines if line.is_empty()]:
        notes.append(f"skipped {len(empty)} row(s) of empty cells, from line {empty[0]}")
        lines = [line for line in lines if not line.is_empty()]
    if not any(is_number(cell) for line in lines[-_SAMPLED_LINES:] for cell in line.cells()):
        raise ValueError("it holds no rows of numbers")

    n_above = 0 if options.skip_rows is not None else _count_lines_above(lines)
    header, body = lines[n_above - 1].cells() if n_above else None, lines[n_above:]
    notes += [f"skipped line {line.number} (a title or header)" for line in lines[:n_above]]
    first, last = _used_columns(body, header, notes)
    if _has_index(body, header, first, last, options.index):
        notes.append(f"skipped column {first + 1} (an index)")
        first += 1
    if first >= last:
        raise ValueError("it holds no column of numbers")
    decimal = choose_decimal(body, slice(first, last), options.decimal, delimiter)
    return parse_rows(body, slice(first, last), decimal, options.fill), notes


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif (zeros := raw[:4096].count(0)) > len(raw[:4096]) // 4:
        encoding = "utf-16-le" if 2 * raw[1:4096:2].count(0) > zeros else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and delimiters, and the rest is only ever skipped.
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("it is not a text file")
    return _INVISIBLE.sub("", text.translate(_SAME_AS_ASCII))


def _choose_delimiter(texts: Sequence[tuple[int, str]], decimal: str | None) -> str:
    # The last lines are data whatever stands above them. Quoted labels may hold anything.
    tail = [re.sub('"[^"]*"', "0", text).strip(" ") for _, text in texts[-_SAMPLED_LINES:]]
    plain = [text for text in tail if re.fullmatch(r"[-+\d\s.,;|eE]*", text)]
    tail = plain if 2 * len(plain) > len(tail) else tail[len(tail) // 2 :]
    for delimiter in ";\t|":
        inner = [text.strip() for text in tail]
        if sum(delimiter in text for text in inner) * 2 > len(tail):
            padded = all(re.search(r",\t|\t,", text) for text in inner)
            return "," if delimiter == "\t" and padded else delimiter
    if decimal == "," or not any("," in text for text in tail):
        return " "
    if all(re.search(r"\d +[-+]?\d", text) and all(map(is_number, text.split())) for text in tail):
        return " "
    if all(re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text) for text in tail):
        for number, text in texts[-_SAMPLED_LINES:]:
            if re.match(r"\s*(-0,|[-+]?\d+,0\d)", text):
                raise ValueError(
                    f"line {number}: {text.strip()!r} may be one number or two; "
                    "pass --decimal , or --delimiter ,"
                )
    return ","


def _counts_from(cells: Sequence[str], start: int) -> bool:
    return bool(cells) and all(cell == str(start + i) for i, cell in enumerate(cells))


def _has_fractions(lines: Sequence[Line], first: int) -> bool:
    cells = (cell for line in lines[:_SAMPLED_LINES] for cell in line.cells()[first:])
    return any(is_number(cell) and re.search("[.,eE]", cell) for cell in cells)


def _count_lines_above(lines: Sequence[Line]) -> int:
    """How many lines of title and header come before the numbers."""
    reference = _trimmed(lines[-1].cells())
    labelled = not is_number(next(filter(None, reference))) and any(map(is_number, reference))
    for position, line in enumerate(lines):
        cells, below = _trimmed(line.cells()), lines[position + 1 :]
        filled = [cell for cell in cells if cell]
        n_numbers = sum(map(is_number, filled))
        if not below:
            break
        if n_numbers == 0:
            continue
        # pandas names its columns 0, 1, …, after an empty or named cell if it writes the index.
        numbered = _counts_from(cells[1:], 0) or (_counts_from(cells[1:], 1) and not cells[0])
        corner = not (labelled or is_number(cells[0])) if cells[0] else bool(below[0].cells()[0])
        if numbered and corner:
            return position + 1
        if len(filled) > 1 and _counts_from(filled, 0) and len(filled) == len(cells):
            if _has_fractions(below, 0):
                return position + 1
            if len(filled) > 2:
                raise _header_or_data(line)
        if n_numbers >= len(filled) - (labelled and not is_number(filled[0])):
            return position
        if is_number(filled[0]) or (len(cells) == len(reference) and 2 * n_numbers >= len(filled)):
            bad = next(cell for cell in filled if not is_number(cell))
            raise _header_or_data(line, f" has {bad[:40]!r}, which is not a number, and")
    return len(lines) - 1


def _header_or_data(line: Line, detail: str = "") -> ValueError:
    return ValueError(
        f"line {line.number}{detail} may be a header or data; pass --skip-rows {line.number} "
        f"to skip it or --skip-rows {line.number - 1} to read it"
    )


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(i for i, cell in enumerate(cells) if cell) + 1]


def _used_columns(
    body: Sequence[Line], header: list[str] | None, notes: list[str]
) -> tuple[int, int]:
    """The range of columns without the empty margins that a spreadsheet leaves."""
    width = len(_trimmed(body[0].cells()))
    first, last, shortest = width, 0, None
    for line in body:
        cells = line.cells()
        first = min(first, next(i for i, cell in enumerate(cells) if cell))
        last = max(last, len(_trimmed(cells)))
        if shortest is None or len(cells) < shortest[1]:
            shortest = (line.number, len(cells))
        if len(_trimmed(cells)) > len(body[0].cells()) or len(cells) < width:
            raise ValueError(
                f"the rows are ragged: line {line.number} has {len(cells)} cells "
                f"and line {body[0].number} has {len(body[0].cells())}"
            )
    if shortest is not None and shortest[1] < last:
        raise ValueError(
            f"the rows are ragged: line {shortest[0]} has {shortest[1]} of {last} cells"
        )
    if header is not None and len(header) == len(body[0].cells()) and len(_trimmed(header)) > last:
        last = len(_trimmed(header))  # a named column is data, however empty
    if margins := first + len(body[0].cells()) - last:
        notes.append(f"skipped {margins} empty column(s) at the edge")
    return first, last


def _has_index(
    body: Sequence[Line], header: list[str] | None, first: int, last: int, given: bool | None
) -> bool:
    if given is not None:
        return given
    column = [line.cells()[first] for line in body]
    if last - first > 1 and all(cell and not is_number(cell) for cell in column):
        return True
    counts = _counts_from(column, 0) or _counts_from(column, 1)
    if header is not None and len(names := _trimmed(header)[first:]) > 0:
        unnamed = names[0] in ("", "Unnamed: 0") or _counts_from(names[1:], 0)
        if len(names) == last - first and unnamed:
            return True
        if len(names) == last - first - 1 and counts:  # R's write.table
            return True
    # A short count among whole numbers is most likely data.
    if counts and last - first > 1 and len(body) >= (3 if _has_fractions(body, first + 1) else 6):
        raise ValueError(
            f"column {first + 1} counts {column[0]}, {column[1]}, … from line {body[0].number}, "
            "so it may be an index or data; pass --index or --no-index"
        )
    return False
