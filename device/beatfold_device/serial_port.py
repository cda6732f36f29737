"""A real board's line to the host: the REPL's USB port, or a UART."""

import select
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CTRL_C = 3
_ESCAPE_PRESSES = 3
_ESCAPE_SILENCE_MS = 250  # which tells them from bytes of a frame


class SerialPort:
    """The firmware's `Port` on MicroPython streams, which block if asked for too much.

    A write of up to `write_bytes` must be quick. Bytes that it drops are a matter for the protocol.
    """

    def __init__(self, source: object, sink: object, write_bytes: int) -> None:
        self._source: Any = source  # the stubs lack the three-argument `write`
        self._sink: Any = sink
        self._write_bytes = write_bytes
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(self._source, select.POLLIN)
        self._writable.register(self._sink, select.POLLOUT)
        self._byte = bytearray(1)
        self._n_presses = 0
        self._pressed_at = time.ticks_ms()

    def read(self, buffer: bytearray) -> int:
        n, byte = 0, self._byte
        while n < len(buffer) and _is_ready(self._readable) and self._source.readinto(byte):
            buffer[n] = byte[0]
            n += 1
            self._n_presses = self._n_presses + 1 if byte[0] == _CTRL_C else 0
        if n and self._n_presses:
            self._pressed_at = time.ticks_ms()
        return n

    def write(self, buffer: bytearray, start: int, n: int) -> int:
        if not _is_ready(self._writable):
            return 0
        return int(self._sink.write(buffer, start, min(n, self._write_bytes)) or 0)

    def wants_repl(self) -> bool:
        """Whether Ctrl-C has come three times, and then nothing."""
        return (
            self._n_presses >= _ESCAPE_PRESSES
            and time.ticks_diff(time.ticks_ms(), self._pressed_at) > _ESCAPE_SILENCE_MS
        )


def _is_ready(poll: "select.poll") -> bool:
    for _ in poll.ipoll(0):  # `poll` would allocate a list
        return True
    return False
