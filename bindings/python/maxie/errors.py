"""The library's statuses, as exceptions."""

from typing import NoReturn


class MaxieError(Exception):
    """Any failure that maxie reports."""


class UsageError(MaxieError, ValueError):
    """A wrong argument, option or column name."""


class InputError(MaxieError, ValueError):
    """A malformed or inconsistent file or array."""


class DegenerateError(MaxieError, ValueError):
    """Well-formed data that leave nothing to compute."""


class OutOfMemoryError(MaxieError, MemoryError):
    """The work does not fit in memory, or under the cap."""


class DiskError(MaxieError, OSError):
    """A file could not be written."""


class DeviceError(MaxieError, RuntimeError):
    """The GPU is missing, or failed."""


class MaxieWarning(UserWarning):
    """Something was dropped, filled or recoded, or a figure needs care."""


# In the order of maxie_status, from 1.
_BY_STATUS = (
    UsageError,
    InputError,
    DegenerateError,
    OutOfMemoryError,
    DiskError,
    DeviceError,
    KeyboardInterrupt,
)


def _raise(status: int, message: str) -> NoReturn:
    raise _BY_STATUS[status - 1](message)
