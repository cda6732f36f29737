"""Checked NumPy wrappers round the C kernels. Internal: use `beatfold` instead."""
