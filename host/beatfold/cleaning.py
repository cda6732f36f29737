"""What the host removes from the cycles before it averages them."""

from dataclasses import dataclass

from beatfold.errors import BeatfoldError
from beatfold.settings import check_range

BASELINES = ("spline", "constant")


@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """How wander, bursts, mains and bad leads are kept out of an average.

    Attributes
    ----------
    baseline : {"spline", "constant"}
        A curve through the PQ segments of a recording, or each beat's own level there.
        A capture has no single beats, so it always gets the constant.
    weighted : bool
        Count a lead less wherever its noise rises. A capture's blocks are never weighted.
    mains_hz : float, optional
        Subtract mains of this frequency, and its harmonics.
    bad_leads : tuple of str
        Leads to treat as bad, besides those that are found.
    """

    baseline: str = "spline"
    weighted: bool = True
    mains_hz: float | None = None
    bad_leads: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.baseline not in BASELINES:
            raise BeatfoldError(
                f"There is no baseline {self.baseline!r}. Choose from {', '.join(BASELINES)}."
            )
        if self.mains_hz is not None:
            check_range("The mains frequency (Hz)", self.mains_hz, 45, 65)
        names = self.bad_leads
        object.__setattr__(self, "bad_leads", (names,) if isinstance(names, str) else (*names,))
