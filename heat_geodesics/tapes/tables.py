"""The kept tapes as a table for spreadsheets."""

import os
import re
from pathlib import Path

import bpy
import numpy as np

from ..core.util import checks
from ..data import geometry
from ..data.units import length_text
from ..errors import FieldError
from . import stored

SEPARATORS = {"COMMA": ",", "SEMICOLON": ";", "TAB": "\t"}
_COLUMNS = "Name", "Object", "Kind", "Length", "Unit", "Note"
_DIGITS = 6  # as many as a stored length holds
_UNIT_NAMES = {"'": "ft", '"': "in"}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would take for a formula, a number, a date or a truth value, even in quotes.
_NOT_TEXT = re.compile(
    rf"\s*([-=+@#'＝＋－＠]|[$€£¥(.,]*\d|(true|false)\s*$|({_MONTHS})[a-z]*\W*\d)", re.IGNORECASE
)


def text_of(curves: list[bpy.types.Object], separator: str) -> str:
    """All lengths are in one unit. With semicolons they have decimal commas, as that goes."""
    mark = SEPARATORS[checks.choice(separator, "separator", tuple(SEPARATORS))]
    if not curves:
        raise FieldError("No tapes are kept")
    lengths = [stored.length_of(curve) for curve in curves]
    largest = float(np.nan_to_num(lengths).max()) or 1.0
    rows = [mark.join(_COLUMNS)]
    notes = stored.notes(curves, geometry.current_depsgraph())
    for curve, length, note in zip(curves, lengths, notes, strict=True):
        written = length_text(np.nan_to_num(length), like=largest, digits=_DIGITS)
        unit = written.lstrip("0123456789.")
        number = "" if np.isnan(length) else written.removesuffix(unit)
        number = number.replace(".", ",") if mark == ";" else number
        kind = stored.KINDS[stored.record_of(curve).kind]
        before = curve.name, curve.parent.name if curve.parent else "", kind
        after = _UNIT_NAMES.get(unit, unit.strip()), note
        rows.append(mark.join([*map(_cell, before), number, *map(_cell, after)]))
    return "\r\n".join([*rows, ""])


def save(text: str, filepath: str | os.PathLike[str]) -> None:
    """With a byte order mark, without which Excel does not read UTF-8."""
    path = Path(bpy.path.abspath(os.fspath(filepath)))
    try:
        path.write_bytes(text.encode("utf-8-sig"))
    except OSError as error:
        raise FieldError(f'"{path}" cannot be written: {error.strerror}') from error


def _cell(text: str) -> str:
    """An apostrophe is the spreadsheets' own mark for text."""
    text = f"'{text}" if _NOT_TEXT.match(text) else text
    return '"' + text.replace('"', '""') + '"' if text else ""
