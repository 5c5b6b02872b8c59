import shutil
from contextlib import closing

from assayd.store import files
from assayd.store.database import Store
from assayio.sources.base import FileStamp, FileTrace
from tests.end_to_end.harness import Site
from tests.support import run_assayd


def trace(path, modified_ns):
    return FileTrace(path, 7, 100, modified_ns, path)


def test_a_file_is_found_among_a_frozen_instruments_without_going_through_them(tmp_path):
    with closing(Store(tmp_path)) as store:
        left = [trace(b"%d.csv" % number, number) for number in range(5000)]
        with store.writing() as connection:
            files.remember(connection, "dryer", (FileStamp(each.path, 100, 0, each) for each in left))
        history, steps = files.ChannelHistory(store, "dryer"), []
        history.newest_trace()
        with store.reading() as connection:  # the one that the history then takes
            connection.set_progress_handler(lambda: steps.append(1), 100)

        assert left[4000] in history.traces_like(trace(b"archive/4000.csv", 9999), older=False)
        assert left[4000] in history.traces_like(trace(b"renamed.csv", 4000), older=False)
        assert history.traces_like(trace(b"new.csv", 9999), older=False) == []
        assert 0 < len(steps) < 50


def test_an_archive_made_after_a_restart_adds_no_measurement(tmp_path):
    site = Site(tmp_path)
    site.configure(source='settle = "20ms"')
    paths = [site.drop("a"), site.drop("b"), site.exports / "bad.csv"]
    paths[2].write_text("no spectrum\n")
    run_assayd("run", site.config, "--once")
    (archive := site.exports / "archive").mkdir()
    paths[0].rename(archive / "done.csv")
    shutil.copyfile(paths[1], archive / "b.csv")
    paths[1].unlink()
    paths[2].rename(archive / "bad.csv")
    site.drop("c")
    run_assayd("run", site.config, "--once")
    assert sorted(row["sample"] for row in site.results()) == ["a", "b", "bad", "c"]
