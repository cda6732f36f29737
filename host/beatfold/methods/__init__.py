"""The averaging methods. A new one takes a module with an `estimate` function and a line here."""

from importlib import import_module
from typing import TYPE_CHECKING

from beatfold.errors import BeatfoldError
from beatfold.warping import Warping, check_applies

if TYPE_CHECKING:
    from beatfold.methods.estimate import Method

METHODS = ("coherent", "ddtw", "spline", "isa", "cisa")


def find_method(name: str, warping: Warping) -> "Method":
    """Load a method by its name.

    All but the coherent mean are `estimate(ensemble, good, warping, progress)`, where `good`
    marks the leads that may guide a warp.
    """
    if name not in METHODS:
        raise BeatfoldError(f"There is no method {name!r}. Choose from {', '.join(METHODS)}.")
    check_applies(warping, name)
    estimate = import_module(f"beatfold.methods.{name}").estimate
    if name == "coherent":
        return lambda ensemble, good, progress: estimate(ensemble, progress)
    return lambda ensemble, good, progress: estimate(ensemble, good, warping, progress)
