"""Which beats and leads the host takes into an average."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """Which beats and leads are averaged.

    Attributes
    ----------
    beat_class : int
        The class to average. Class 1 is the dominant one.
    """

    beat_class: int = 1
