"""The firmware."""
