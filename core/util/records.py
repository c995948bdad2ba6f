"""Tables that are named tuples of arrays, with one row in all of them for each thing."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from .arrays import Ints

Table = TypeVar("Table", bound=tuple)


def take_rows(table: Table, rows: Ints) -> Table:
    return type(table)(*[column.take(rows) for column in table])


def join_rows(tables: Sequence[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))
