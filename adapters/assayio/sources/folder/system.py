"""The two calls on a file that differ between Windows and the rest."""

import os
import sys

if sys.platform == "win32":
    import _winapi
    import ctypes
    import msvcrt
    import stat

    _SHARE_READ_WRITE_DELETE = 7
    _READ_ATTRIBUTES, _READ = 0x80, 0x120089
    _BASIC_INFO = 0
    _UNIX_EPOCH = 116_444_736_000_000_000
    """In Windows' ticks of 100 ns since 1601."""
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateFileW.restype = ctypes.c_ssize_t

    def status_of(path: bytes) -> os.stat_result:
        """`os.lstat`, with the file's change time where Python gives its creation time."""
        status = os.lstat(path)
        if not stat.S_ISREG(status.st_mode):
            return status
        try:
            handle = _handle(path, _READ_ATTRIBUTES)
        except PermissionError:
            return status
        times = (ctypes.c_int64 * 5)()  # created, read, written, changed, and the attributes
        _kernel.GetFileInformationByHandleEx(
            ctypes.c_void_p(handle), _BASIC_INFO, times, ctypes.sizeof(times)
        )
        _winapi.CloseHandle(handle)
        # FAT keeps no change time, and gives 0.
        changed_ns = max(status.st_ctime_ns, (times[3] - _UNIX_EPOCH) * 100)
        exact = {"st_mtime": status.st_mtime, "st_mtime_ns": status.st_mtime_ns, "st_ctime_ns": changed_ns}
        return os.stat_result(status, exact)

    def open_for_reading(path: bytes) -> int:
        """While `os.open` holds a file, the instrument's software could neither rename nor delete it."""
        return msvcrt.open_osfhandle(_handle(path, _READ), os.O_RDONLY | os.O_NOINHERIT)

    def _handle(path: bytes, access: int) -> int:
        """Not by `_winapi.CreateFile`, which in some versions mangles names outside the code page."""
        name, share = os.fsdecode(path), _SHARE_READ_WRITE_DELETE
        handle = int(_kernel.CreateFileW(name, access, share, None, _winapi.OPEN_EXISTING, 0, None))
        if handle == -1:
            raise ctypes.WinError(ctypes.get_last_error())
        return handle

else:

    def status_of(path: bytes) -> os.stat_result:
        return os.lstat(path)

    def open_for_reading(path: bytes) -> int:
        """Without O_NONBLOCK, a file that was swapped for a FIFO would hold the thread for ever."""
        return os.open(path, os.O_RDONLY | os.O_NONBLOCK)
