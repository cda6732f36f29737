"""Builds the cffi extension; everything else is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["cffi_kernels/build_kernels.py:builder"])
