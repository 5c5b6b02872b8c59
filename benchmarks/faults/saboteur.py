"""The daemon with faults planted inside. The harness orders them by leaving files in a folder."""

import ctypes
import os
import sys
import threading
import time
from pathlib import Path

_FOLDER_VARIABLE = "SABOTAGE_FOLDER"
# In place of the product's longer waits.
_HUNG_AFTER_SECONDS = 3.0


class Orders:
    """Makes a plant start the saboteur in place of the plain daemon."""

    def __init__(self, plant):
        self._plant, self._folder = plant, plant.folder / "orders"
        self._folder.mkdir()
        plant.command = [sys.executable, "-P", __file__]
        plant.environment[_FOLDER_VARIABLE] = str(self._folder)

    def give(self, order, argument=""):
        """Return the daemon's answer, once it has carried the order out."""
        answer = self._folder / "answer"
        answer.unlink(missing_ok=True)
        self._plant.replace(self._folder / "order", f"{order} {argument}")
        deadline = time.monotonic() + 30
        while not answer.exists():
            assert time.monotonic() < deadline, self._plant.log()
            time.sleep(0.01)
        return answer.read_text()


class _Saboteur:
    def __init__(self):
        from assayd.channel.recorder import Recorder
        from assayd.support import loop
        from assayio.sources.folder import tree

        self._offset, self._broken, self._mended = 0.0, {}, threading.Event()
        true_time, record = time.time, Recorder.record

        def faulty_record(recorder, context, deliveries):
            if self._broken.get(context.setup.name) == "hang":
                self._mended.wait()
            if self._broken.get(context.setup.name) == "raise":
                raise RuntimeError("planted")
            record(recorder, context, deliveries)

        time.time, Recorder.record = lambda: true_time() + self._offset, faulty_record
        loop.HUNG_AFTER_SECONDS = tree.HUNG_SECONDS = _HUNG_AFTER_SECONDS

    def obey(self, folder):
        while True:
            time.sleep(0.01)
            if (order := folder / "order").exists():
                name, _, argument = order.read_text().partition(" ")
                order.write_text(getattr(self, name)(argument) or "")
                order.replace(folder / "answer")

    def clock(self, seconds):
        self._offset = float(seconds)

    def hang(self, channel):
        self._broken[channel] = "hang"

    def fail(self, channel):
        self._broken[channel] = "raise"

    def mend(self, _):
        self._broken.clear()
        self._mended.set()

    def threads(self, _):
        """Lines of a thread's number and name."""
        spared = threading.main_thread(), threading.current_thread()
        return "\n".join(
            f"{each.native_id} {type(each).__name__ if each.name.startswith('Thread-') else each.name}"
            for each in threading.enumerate()
            if each not in spared
        )

    def kill(self, number):
        """The thread ends when it next runs Python code. No ``except Exception`` saves it."""
        for thread in threading.enumerate():
            if thread.native_id == int(number):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread.ident), ctypes.py_object(SystemExit)
                )


if __name__ == "__main__":
    from assayd.cli.main import main

    threading.Thread(target=_Saboteur().obey, args=[Path(os.environ[_FOLDER_VARIABLE])], daemon=True).start()
    main()
