"""Every lesson drawn from lab values. Results refer to them, so none is changed or deleted."""

import json
import sqlite3
import time
from typing import NamedTuple

import numpy as np

from assaycal.monitoring.learning.lesson import Lesson
from assaycal.support.stored import content_id, flatten, rebuild
from assayd.measurement import Adjustment
from assayd.store.database import Damage


class StoredLesson(NamedTuple):
    """Its id is 0 until it is stored."""

    id: int
    product: str
    calibration: str
    adjustment: Adjustment
    """It names the property. The lesson speaks of the model's values after this."""
    lesson: Lesson

    @property
    def correction(self) -> str:
        """The name that corrected results bear, such as ``offset-12``; empty if it corrects nothing."""
        return f"{self.lesson.correction.kind}-{self.id}" if self.lesson.correction else ""

    @property
    def digest(self) -> str:
        """A hash of all but the id."""
        return content_id(flatten(self[1:])[0])


def add(connection: sqlite3.Connection, channel: str, new: StoredLesson) -> StoredLesson:
    document, arrays = flatten(new[1:])
    sizes = {name: len(array) for name, array in arrays.items()}
    vectors = b"".join(array.tobytes() for array in arrays.values())
    cursor = connection.execute(
        "INSERT INTO lab_lessons VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (channel, time.time(), new.digest, document.decode(), json.dumps(sizes), vectors),
    )
    return new._replace(id=cursor.lastrowid or 0)


def load(connection: sqlite3.Connection, number: int) -> StoredLesson:
    query = "SELECT digest, document, sizes, vectors FROM lab_lessons WHERE id = ?"
    try:
        digest, document, sizes, vectors = connection.execute(query, (number,)).fetchone()
        sizes = json.loads(sizes)
        parts = np.split(np.frombuffer(vectors, "<f8"), np.cumsum(list(sizes.values()), dtype=int))
        arrays = dict(zip(sizes, parts, strict=False))
        product, calibration, adjustment, lesson = rebuild(json.loads(document), arrays.__getitem__)
        found = StoredLesson(number, product, calibration, Adjustment(*adjustment), lesson)
    except (TypeError, ValueError, KeyError) as error:
        raise Damage(f"lab lesson {number} is missing or unreadable") from error
    if found.digest != digest:
        raise Damage(f"lab lesson {number} fails its checksum")
    return found
