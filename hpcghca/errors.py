"""Failures that users get as one message and an exit status."""


class HpcghcaError(Exception):
    """A failure with a known cause, such as a full disk."""

    exit_status = 1


class InputError(HpcghcaError, ValueError):
    """A bad value, file or set-up. Nothing was changed."""

    exit_status = 2


class Stopped(HpcghcaError):
    """The run stopped on request, and left a checkpoint to resume from."""

    exit_status = 75
