"""Building the firmware for MicroPython."""
