"""A long life, in which nothing but the results may grow."""

from benchmarks.faults.plant import Plant
from tests.support import wait_for

_ROWS = 1000


def endurance(folder, long):
    """Tables and single files come, are scraped, and are deleted again, under a limit on raw spectra."""
    total, limit = (1_000_000, 20) if long else (4000, 0.3)
    course = []
    with Plant(folder, points=175 if long else 50) as plant:
        plant.configure(f'[retention]\nmax_size = "{limit}MB"')
        plant.start()
        while (count := len(plant.sent["dryer"])) < total:
            paths = [plant.send_table(_ROWS - 50), *(plant.send() for _ in range(50))]
            plant.work_off()
            plant.get("/metrics")
            plant.channel()
            for path in paths:
                path.unlink()
            if count + _ROWS >= total / (10 if long else 2):
                size = sum(path.stat().st_size for path in plant.state.glob("assayd.db*"))
                course.append((count, plant.memory(), plant.open_files(), size))
        spectra = "SELECT sum(length(y)) FROM spectra"
        wait_for(lambda: plant.query(spectra)[0][0] <= limit * 1e6, "retention")
        assert plant.stop() == 0
        plant.start()
        wait_for(lambda: not plant.query("SELECT 1 FROM files"), "deleted files to be forgotten")
        count = plant.verify()
    counts, memory, files, sizes = zip(*course, strict=True)
    assert max(memory) < memory[0] + 15, memory
    assert max(files) <= files[0] + 8, files
    return (
        f"from {counts[0] + _ROWS:,} to {count:,} measurements: "
        f"memory {memory[0]:.0f} to {memory[-1]:.0f} MB (most {max(memory):.0f}), "
        f"open files {files[0]} to {files[-1]} (most {max(files)}), "
        f"and {(sizes[-1] - sizes[0]) / (counts[-1] - counts[0]):.0f} bytes of disk for each"
    )
