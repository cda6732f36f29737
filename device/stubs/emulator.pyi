"""What the emulated Cortex-M offers: beatfold_device/emulator/module.c."""

from collections.abc import Callable

# The UART, as the firmware's `Port`.
def read(buffer: bytearray) -> int: ...
def write(buffer: bytearray, start: int, n: int) -> int: ...
def wait() -> bool:
    """Sleep until there is something to read. False if the host has closed the line."""

# The host's files.
def open_file(path: str) -> int: ...
def read_file(file: int, buffer: bytearray) -> int: ...
def close_file(file: int) -> None: ...
def save(path: str, text: str) -> None: ...
def measure(function: Callable[[], bool]) -> bool:
    """Call `function`, and add what it costs to the totals."""

def forget() -> None:
    """Clear the totals, except the heap's peak."""

def totals() -> tuple[int, int, int, int]:
    """Instructions in all calls and in the longest, bytes that they allocated, the heap's peak."""
