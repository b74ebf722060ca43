"""Errors that are shown to the user as a message, without a traceback."""

from pathlib import Path


class HydroError(Exception):
    """Something the user can put right. The message names the place, the cause and the remedy."""


class UsageError(HydroError):
    """A command was asked for something it cannot do; nothing was run."""


class FleetError(UsageError):
    """The fleet file is wrong; nothing was run."""


class InputError(HydroError):
    """A data file cannot be read as described."""


class SourceError(HydroError):
    """An agency did not give a whole, usable reply."""


class StorageError(HydroError):
    """The home folder cannot be read or written."""


class CannotAnalyse(ValueError):
    """The data do not support an analysis. The message says what data would."""


def explain_os_error(error: OSError, place: Path) -> str:
    return (
        f"Cannot use {error.filename or place}: {error.strerror or error}. The stored results are unharmed. "
        "Check the path, its permissions and the free disk space, then run again."
    )
