"""Errors whose text is fit to show: it names the cause and the cure."""


class PwvError(Exception):
    """Something the user can put right."""


class InputError(PwvError, ValueError):
    """A wrong argument, file, setting or typed value."""


class StoreError(PwvError):
    """The store could not be read or written."""
