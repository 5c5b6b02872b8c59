import time

from assayd.channel.marks import CANCEL, Inbox, merge, spend
from assayd.channel.timeline import Timeline, place
from assayio.sources.base import Reading


def made_at(moment):
    reading = Reading(
        "a.csv", "a", None, identity=b"a", written_at=moment, noticed_at=max(moment, time.time())
    )
    return reading, place(reading, None, 0.0, Timeline())[0]


def kinds_of(marks, *times):
    found = []
    for moment in times:
        marked, marks = spend(marks, *made_at(moment))
        found.append(marked.kind or None)
    return found


def test_marks_queue_up_apply_only_to_later_measurements_and_expire(tmp_path):
    inbox = Inbox(tmp_path, "../dryer")
    inbox.post("dark", 1, lifetime=100)
    inbox.post("standard", 2, lifetime=100)
    now = time.time()
    marks = merge((), inbox.waiting(), now)
    assert kinds_of(marks, now - 10, now, now, now, now) == [None, "dark", "standard", "standard", None]
    assert kinds_of(marks, now + 101) == [None]


def test_a_mark_whose_file_survived_a_crash_counts_once(tmp_path):
    inbox = Inbox(tmp_path, "dryer")
    inbox.post("background", 1, lifetime=100)
    now = time.time()
    _, spent = spend(merge((), inbox.waiting(), now), *made_at(now))
    assert kinds_of(merge(spent, inbox.waiting(), now), now) == [None]


def test_the_kind_process_cancels(tmp_path):
    inbox = Inbox(tmp_path, "dryer")
    inbox.post("standard", 5, lifetime=100)
    inbox.post(CANCEL, 1, lifetime=100)
    assert kinds_of(merge((), inbox.waiting(), time.time()), time.time() + 1) == [None]
