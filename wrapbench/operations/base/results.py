"""What an operation hands to a front end."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from wrapbench.errors import Words
from wrapbench.runtime.progress import Callback


class Summary(NamedTuple):
    """What was done, in a front end's words."""

    text: str
    facts: dict[str, Any]  # plain values, ready for JSON
    notes: Sequence[str] = ()  # what else the user should know
    doubts: Sequence[str] = ()  # why a valid result may not be what was meant
    ok: bool = True  # it did what was asked
    only: str = ""  # the one verdict of the check that is promised, if not all are
    scalars: str = ""  # the cell array that shows it best


class Result(NamedTuple):
    mesh: Any
    summarize: Callable[[Words], Summary]  # which can take as long as the operation
    further: Sequence[Callable[[], Any]] = ()  # each makes the dataset of one more port
    check: Callable[[Callback], Any] | None = None  # where `check(mesh)` would test too little
