"""The exceptions and the warning that wrapbench raises, and the wording of messages.

A message names a setting or an operation in backticks, as Python calls it. Each front end puts
its own word there.
"""

import inspect
import logging
import re
import warnings
from collections.abc import Mapping
from functools import cache

Words = Mapping[str, str]  # a front end's own, for the names of settings and operations


class WrapbenchError(Exception):
    """The base of every error that wrapbench raises on purpose.

    `setting` is the name of the keyword that is at fault, or None.
    """

    def __init__(self, *args: object, setting: str | None = None) -> None:
        self.setting, self.template = setting, args[0] if len(args) == 1 else None
        super().__init__(*([worded(self, {setting: setting})] if setting else args))


class InputError(WrapbenchError, ValueError):
    """A mesh, file or parameter cannot be used. The message names the cause and the remedy."""


class LimitError(WrapbenchError):
    """The job would pass `max_faces`, or need more memory than there is."""


class WrapbenchWarning(UserWarning):
    """The call succeeded, but the result is not all that was asked for."""


def worded(said: object, words: Words) -> str:
    """An error, a warning or a note, with a front end's words for the names in backticks."""
    text = str(getattr(said, "template", None) or said)
    return re.sub(r"`([\w(=')]+)`", lambda name: words.get(name[1], name[0]), text)


def refusal(setting: str, reason: str) -> InputError:
    return InputError(f"`{setting}` {reason}", setting=setting)


def warn(message: str) -> None:
    """Give a `WrapbenchWarning`, at the line that called the package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("wrapbench."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, WrapbenchWarning, stacklevel=level)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@cache
def tell_once(notice: str) -> None:
    """Log what is about the installation, and not about the job."""
    logging.getLogger("wrapbench").warning(notice)
