"""A cache for methods."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

Result = TypeVar("Result")


def remembered(method: Callable[..., Result]) -> Callable[..., Result]:
    """The results are kept on the instance, and go with it.

    `functools.cache` on a bound method makes a cycle, which would keep a whole file in memory
    until the next garbage collection.
    """
    name = f"_results_of{method.__name__}"

    @wraps(method)
    def recall(self: Any, *arguments: Any) -> Result:
        results = vars(self).setdefault(name, {})
        if arguments not in results:
            results[arguments] = method(self, *arguments)
        return results[arguments]

    return recall
