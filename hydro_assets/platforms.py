"""Where Windows differs from Linux and macOS: file names, files held open and the console."""

import errno
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import sleep
from typing import TypeVar

_Result = TypeVar("_Result")

# Windows takes these for devices, in any folder and before any suffix.
_DEVICE = re.compile("con|prn|aux|nul|com[0-9]|lpt[0-9]")
# No facility's id has this character, so a marked name cannot be another facility's.
_DEVICE_MARK = "+"
# About 15 s in all, which outlasts a query or a virus scan. A program that keeps a file open is reported.
_PAUSES_S = (0.01, 0.05, 0.1, 0.2, 0.4, *[0.5] * 28)


def is_windows() -> bool:
    return sys.platform == "win32"


def portable_name(facility_id: str) -> str:
    """What stands for an id in a file's name. It is the same on every system, so that files can be copied."""
    return facility_id + _DEVICE_MARK if _DEVICE.fullmatch(facility_id) else facility_id


def facility_of(file_name: str) -> str:
    """The id with which a file's name begins."""
    return file_name.partition(".")[0].removesuffix(_DEVICE_MARK)


def once_released(path: Path, action: Callable[[], _Result]) -> _Result:
    """Do something to a file that Windows refuses for as long as another program has it open."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            return action()
        sleep(pause_s)
    try:
        return action()
    except PermissionError as error:
        cause = f"{error.strerror or error}. If another program has it open, close that program"
        raise PermissionError(errno.EACCES, cause, str(path)) from error


def prepare_output() -> None:
    """Let any plant's name be printed, on any terminal."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write to a file or a pipe in its regional code page, which lacks most letters.
            encoding = "utf-8" if is_windows() and not os.environ.get("PYTHONIOENCODING") else None
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def is_closed_pipe(error: OSError) -> bool:
    """Whether the program that reads our output has gone. Windows reports that as an invalid argument."""
    if isinstance(error, BrokenPipeError):
        return True
    if not is_windows() or error.errno != errno.EINVAL or error.filename:
        return False
    try:
        print(flush=True)
    except OSError:
        return True
    return False


def send_output_to(path: Path) -> None:
    """Append everything that this process prints from now on to a file."""
    log = path.open("a", buffering=1, encoding="utf-8", errors="backslashreplace")
    if not is_windows():
        # This catches what compiled libraries print too. On Windows it would break the console's streams.
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    sys.stdout = sys.stderr = log
