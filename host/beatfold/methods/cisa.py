"""Corrected integral shape averaging: each wave has a shift and a scale in each beat."""

from functools import partial

from beatfold.methods.by_shape import average_by_shape

estimate = partial(average_by_shape, corrected=True)
