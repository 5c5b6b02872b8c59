"""Many rows in few statements.

`executemany` gives up the interpreter lock at every row. Beside a busy thread each row then waits
milliseconds to get it back, and all that time it keeps every other channel from the writer.
"""

import sqlite3
from collections.abc import Iterable, Sequence
from itertools import chain

_MOST_ROWS = 256


def slots(count: int) -> str:
    return ",".join("?" * count)


def insert_rows(connection: sqlite3.Connection, statement: str, rows: Iterable[Sequence[object]]) -> None:
    """``statement`` has ``{}`` for its values. With ``OR FAIL`` it needs no journal of its own."""
    waiting, start = list(rows), 0
    while start < len(waiting):
        # Powers of two keep the statements few enough to stay compiled.
        count = min(_MOST_ROWS, 1 << (len(waiting) - start).bit_length() - 1)
        values = ",".join([f"({slots(len(waiting[0]))})"] * count)
        connection.execute(
            statement.format(values), list(chain.from_iterable(waiting[start : start + count]))
        )
        start += count
