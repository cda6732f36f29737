"""Which of the shapes in a beat log is averaged."""

import numpy as np

from beatfold.beat_log import BeatLog

_COMPARABLE = 0.5  # of the beats of the largest class
_PREMATURE = 0.9  # the interval before a beat over the one after it


def dominant_shape(log: BeatLog) -> int:
    """The shape with the most beats, or 0 if no beat matched a template.

    A premature class gives way to one of comparable size that is not: in bigeminy the counts
    alone would choose the ectopic beats half of the time.
    """
    shapes, counts = np.unique(log.shape[log.shape > 0], return_counts=True)
    if not len(shapes):
        return 0
    order = np.argsort(-counts, kind="stable")
    candidates = shapes[order][counts[order] >= _COMPARABLE * counts.max()]
    intervals = np.maximum(np.diff(log.sample), 1)
    ratios = intervals[:-1] / intervals[1:]
    for shape in candidates:
        own = ratios[log.shape[1:-1] == shape]
        if not len(own) or np.median(own) >= _PREMATURE:
            return int(shape)
    return int(candidates[0])
