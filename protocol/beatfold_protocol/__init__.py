"""The wire protocol between board and host: one source for CPython and MicroPython."""
