"""Integral shape averaging: moments that have equal shares of a wave behind them are averaged."""

from functools import partial

from beatfold.methods.by_shape import average_by_shape

estimate = partial(average_by_shape, corrected=False)
