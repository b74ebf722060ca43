"""Errors that are shown to the user as a message, without a traceback."""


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
