"""The stream to the host: a ring that keeps each byte until it is acknowledged."""

from beatfold_protocol import frames, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beatfold_protocol.frames import Bytework

_WINDOW_FRAMES = 4  # on their way at once; all of them are sent again after a loss
_LEAST_PAYLOAD = 32


class Outbox:
    """Go-back-N over byte offsets. It has no timer: the host says when to go back."""

    def __init__(self, work: "Bytework", n_bytes: int) -> None:
        self._work = work
        self._ring = bytearray(n_bytes)
        self._tail = 0  # where the oldest unacknowledged byte is in the ring
        self._offset = 0  # and in the stream
        self._payload = frames.MAX_PAYLOAD
        self.n_held = 0
        self.n_sent = 0  # of those held

    def room(self) -> int:
        return len(self._ring) - self.n_held

    def put(self, data: bytearray, n: int) -> None:
        """Append `data[:n]`, for which there must be room."""
        ring = self._ring
        at = (self._tail + self.n_held) % len(ring)
        first = min(n, len(ring) - at)
        self._work.copy(ring, at, data, 0, first)
        if first < n:
            self._work.copy(ring, 0, data, first, n - first)
        self.n_held += n

    def acknowledge(self, offset: int, resend: int) -> None:
        """The host has stored everything before `offset`."""
        n = (offset - self._offset) & frames.NUMBER_MASK
        if n > self.n_held:
            return
        self._offset = offset
        self._tail = (self._tail + n) % len(self._ring)
        self.n_held -= n
        self.n_sent = max(0, self.n_sent - n)
        # Frames shrink on a line that spoils them, and grow back as bytes get through.
        self._payload = min(frames.MAX_PAYLOAD, self._payload + (n + 15) // 16)
        if resend and self.n_sent:
            self.n_sent = 0
            self._payload = max(_LEAST_PAYLOAD, self._payload * 2 // 3)

    def next_frame(self, frame: bytearray, run: int) -> int:
        """Build the next DATA frame and return its size, or 0 if there is none to send yet."""
        n_sent = self.n_sent
        if n_sent == self.n_held or n_sent >= _WINDOW_FRAMES * self._payload:
            return 0
        at = (self._tail + n_sent) % len(self._ring)
        n = min(self.n_held - n_sent, self._payload, len(self._ring) - at)
        self._work.copy(frame, frames.HEADER_BYTES, self._ring, at, n)
        self.n_sent = n_sent + n
        number = (self._offset + n_sent) & frames.NUMBER_MASK
        return frames.finish(self._work, frame, messages.DATA, run, number, n)
