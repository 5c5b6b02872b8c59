"""Small and hanging file systems, which no other program sees. They need root on Linux."""

import ctypes
import os
from concurrent.futures import Future
from contextlib import contextmanager
from functools import wraps
from threading import Thread

from benchmarks.faults.plant import Unavailable

_NEW_MOUNT_NAMESPACE, _PRIVATE_THROUGHOUT, _DETACH = 0x20000, 0x44000, 2
REMOUNT, READ_ONLY = 32, 1


def _call(name, *arguments):
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise Unavailable(f"{name} is refused here: {os.strerror(ctypes.get_errno())}")


def with_own_mounts(scenario):
    """Run it on a thread with a mount table of its own, which ends with the thread and its processes."""

    @wraps(scenario)
    def run(*arguments):
        outcome = Future()

        def work():
            try:
                _call("unshare", _NEW_MOUNT_NAMESPACE)
                mount("/", "none", flags=_PRIVATE_THROUGHOUT)
                outcome.set_result(scenario(*arguments))
            except BaseException as error:
                outcome.set_exception(error)

        Thread(target=work, daemon=True).start()
        return outcome.result()

    return run


def mount(path, kind, options="", flags=0):
    _call("mount", b"assayd", os.fsencode(path), kind.encode(), ctypes.c_ulong(flags), options.encode())


def unmount(path):
    _call("umount2", os.fsencode(path), _DETACH)


@contextmanager
def hanging(path):
    """Every call on ``path`` blocks in the kernel, as on a dead NFS mount: its server never answers."""
    try:
        server = os.open("/dev/fuse", os.O_RDWR)
    except OSError as error:
        raise Unavailable(f"/dev/fuse can't be opened: {error.strerror}") from error
    try:
        mount(path, "fuse", f"fd={server},rootmode=40000,user_id={os.getuid()},group_id={os.getgid()}")
        yield
        unmount(path)
    finally:
        os.close(server)
