"""The exceptions and the warning that wrapbench raises."""


class WrapbenchError(Exception):
    """The base of every error that wrapbench raises on purpose."""


class InputError(WrapbenchError, ValueError):
    """A mesh, file or parameter cannot be used. The message names the cause and the remedy."""


class LimitError(WrapbenchError):
    """The job would pass `max_faces`, or need more memory than there is."""


class WrapbenchWarning(UserWarning):
    """The call succeeded, but the result is not all that was asked for."""
