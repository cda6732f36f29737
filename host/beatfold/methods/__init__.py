"""The averaging methods. A new one takes a module with an `estimate` function and a line here."""

from importlib import import_module
from typing import TYPE_CHECKING, cast

from beatfold.errors import BeatfoldError

if TYPE_CHECKING:
    from beatfold.methods.estimate import Method

METHODS = ("coherent",)


def find_method(name: str) -> "Method":
    """Load a method by its name."""
    if name not in METHODS:
        raise BeatfoldError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    return cast("Method", import_module(f"beatfold.methods.{name}").estimate)
