"""One part is flooded, hangs, raises or dies, and the others must not feel it."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial

from benchmarks.faults.plant import Plant
from benchmarks.faults.saboteur import Orders
from tests.support import wait_for


def _worst_delay(plant, until):
    delays = [plant.latency()]
    while not until():
        time.sleep(0.05)
        delays.append(plant.latency())
    return max(delays)


def flooded_channel(folder, long):
    """With small files, with one large table, and with files that are all rejected."""
    files, rows = (20_000, 9000) if long else (200, 300)
    with Plant(folder, ("dryer", "flooded")) as plant:
        plant.start().latency()

        def delay_beside(fill, rejections=0):
            (staged := folder / "staged").mkdir()
            fill(staged)
            staged.rename(folder / "flooded" / str(plant.stored()))
            return _worst_delay(plant, lambda: plant.stored() == plant.total() + rejections)

        def junk(staged):
            for number in range(files // 4):
                (staged / f"{number}.csv").write_bytes(plant.stock.files[0][:2000] + b"\0\1" * 2000)

        with ThreadPoolExecutor(1) as instrument:
            writing = instrument.submit(plant.send, files, "flooded")
            live = _worst_delay(plant, lambda: writing.done() and plant.stored() == plant.total())
        delays = {
            f"{files:,} files being written": live,
            f"{files:,} files moved in at once": delay_beside(
                lambda staged: plant.send(files, "flooded", staged)
            ),
            f"a table of {rows:,} rows": delay_beside(
                lambda staged: (staged / "t.csv").write_text(plant.stock.header + plant.rows(rows, "flooded"))
            ),
            f"{files // 4:,} bad files": delay_beside(junk, files // 4),
        }
        plant.verify(rejections=files // 4)
    assert not long or max(delays.values()) < 1, delays
    return "the other took at most " + ", ".join(
        f"{s * 1e3:.0f} ms beside {what}" for what, s in delays.items()
    )


def broken_channels(folder, long):
    """The limit for a hung worker is cut from 60 s to 3 s."""
    with Plant(folder, ("dryer", "hung", "raising"), points=50) as plant:
        orders = Orders(plant)
        plant.start()
        for order, channel in (("hang", "hung"), ("fail", "raising")):
            orders.give(order, channel)
            plant.send(10, channel)
        delay = _worst_delay(plant, lambda: "channel hung" in plant.get("/healthz")[1])
        assert plant.get("/healthz")[0] == 503
        assert [plant.channel(name)["state"] for name in ("hung", "raising")] == ["failure"] * 2
        assert "storage" not in plant.causes()
        orders.give("mend")
        plant.work_off()
        wait_for(lambda: plant.get("/healthz")[0] == 200, "health to return")
        assert "planted" in plant.log()
        (folder / "log").write_text("")
        plant.verify()
    assert not long or delay < 1
    return f"both show failure, the hung one fails /healthz; the third took at most {delay * 1e3:.0f} ms"


def dead_workers(folder, long):
    """Every thread is ended in turn, the libraries' too."""
    with Plant(folder, points=50) as plant:
        orders, brisk = Orders(plant), 'settle = "100ms"\nrescan = "50ms"'
        plant.configure(source=brisk)
        plant.start().latency()

        def threads():
            return dict(line.split(" ", 1) for line in orders.give("threads").splitlines())

        def replaced(name, earlier):
            # A thread that waits must be given something to do before it can die.
            plant.send()
            if name == "log":
                plant.configure(f"# {plant.total()}", source=brisk)
            time.sleep(0.5 if name == "log" else 0.1)
            return name in (each for number, each in threads().items() if number not in earlier)

        # The HTTP server's pool survives any exception, and without it /healthz would fail to answer.
        names = sorted(name for name in threads().values() if "waitress" not in name)
        for name in names:
            earlier = threads()
            orders.give("kill", {each: number for number, each in earlier.items()}[name])
            wait_for(partial(replaced, name, earlier), f"{name} to be replaced", 30)
            plant.work_off(timeout=30)
        plant.configure(channel='stale_after = "1h"')
        wait_for(lambda: plant.channel()["stale_after"] == 3600, "a reload")
        assert plant.get("/healthz")[0] == 200
        assert plant.stop() == 0 and '"stopped"' in plant.log()
        plant.verify()
    return f"each of {len(names)} threads was replaced, and nothing was lost"


def _scrape(plant):
    began = time.perf_counter()
    assert "assayd_prediction{" in plant.get("/metrics")[1]
    return time.perf_counter() - began


def slow_clients(folder, long):
    """Clients that say nothing, stop within a request, or ask for much and never read."""
    openings = (b"", b"GET /metrics HTTP/1.1\r\nHost: x", b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n" * 100)
    count, delays = 900 if long else 300, []
    with Plant(folder, points=50) as plant, ExitStack() as clients:
        plant.start().latency()
        for number in range(count):
            client = clients.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", plant.port))
            with suppress(OSError):
                client.sendall(openings[2 if number % 30 == 0 else number % 2])
            if number % 30 == 29:
                delays.append(_scrape(plant))
        if long:
            plant.send_table(1000)
            plant.work_off()
            for _ in range(8):
                greedy = clients.enter_context(socket.create_connection(("127.0.0.1", plant.port)))
                greedy.sendall(b"GET /api/v1/results?limit=1000 HTTP/1.1\r\nHost: x\r\n\r\n" * 100)
            for _ in range(40):
                time.sleep(0.5)
                delays.append(_scrape(plant))
        plant.latency()
        assert plant.open_files() < 500
        plant.verify()
    assert not long or max(delays) < 1, delays
    return f"with {count} such clients a scrape took at most {max(delays) * 1e3:.0f} ms"
