"""Running means, for decisions about an average. The average itself is never smoothed."""

import numpy as np
from numpy.typing import NDArray


def running_mean(signal: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """The mean of every `width` neighbours along the last axis, which loses `width` − 1."""
    total = np.cumsum(np.insert(signal, 0, 0, axis=-1), axis=-1)
    return (total[..., width:] - total[..., :-width]) / width
