"""One acquisition: samples into the core, and its results into the outbox."""

import struct

from beatfold_device.interfaces import Fault
from beatfold_device.outbox import Outbox
from beatfold_protocol import frames, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beatfold_device.interfaces import Core, FrontEnd

_HEADER_BYTES = messages.MESSAGE_HEADER_BYTES
_MESSAGE_BYTES = _HEADER_BYTES + messages.MAX_MESSAGE_PAYLOAD
_CAUGHT_UP_BYTES = 2048  # with more than this in the outbox, the open block grows


def _core_config(front_end: "FrontEnd", settings: "tuple[int, ...]") -> bytes:
    """A bf_config from the fields of CONFIGURE."""
    decimation, whole_history, n_before, n_after, threshold, gate_ms, block_beats = settings[:7]
    n_frames, n_available = settings[7], front_end.n_frames
    if n_available and not 0 < n_frames < n_available:
        n_frames = n_available
    source = (front_end.n_leads, (front_end.rate_mhz + 500) // 1000, front_end.frame_bytes)
    window = (front_end.layout, decimation, n_before, n_after, threshold, gate_ms)
    return struct.pack("<12I", *(source + window + (block_beats, whole_history, n_frames)))


def memory_bytes(core: "Core", front_end: "FrontEnd", settings: "tuple[int, ...]") -> int:
    """What a `Run` allocates; 0 if a setting is out of range."""
    n_core = core.memory_bytes(_core_config(front_end, settings))
    if not n_core or not settings[6] or settings[8] < messages.MIN_OUTBOX_BYTES:
        return 0
    return n_core + settings[8] + front_end.read_bytes() + _MESSAGE_BYTES + frames.MAX_PAYLOAD


class Run:
    """All of its memory is taken here; `step` allocates nothing."""

    def __init__(
        self, core: "Core", front_end: "FrontEnd", settings: "tuple[int, ...]", lead_flags: bytes
    ) -> None:
        config = _core_config(front_end, settings)
        self._core = core
        self._front_end = front_end
        self._memory = bytearray(core.memory_bytes(config))
        core.init(self._memory, config, lead_flags)
        self.outbox = Outbox(core, settings[8])
        self._input = bytearray(front_end.read_bytes())
        self._message = bytearray(_MESSAGE_BYTES)
        self._part = bytearray(frames.MAX_PAYLOAD)  # so that a part travels in one frame
        self._status_bytes = front_end.rate_mhz // 1000 * front_end.frame_bytes  # a second
        self._until_status = 0
        self._fault = self._detail = 0
        self.ended = False  # END is in the outbox

    def stop(self, at_once: int) -> None:
        self._core.stop(self._memory, at_once)

    def n_frames(self) -> int:
        return self._core.query(self._memory, self._core.FRAMES)

    def pack_status(self, out: bytearray, start: int) -> None:
        core, memory = self._core, self._memory
        struct.pack_into(
            messages.STATUS_LAYOUT,
            out,
            start,
            self.n_frames(),
            core.query(memory, core.LOST),
            core.query(memory, core.DROPPED),
            core.query(memory, core.OPEN),
            self._fault,
            self._detail,
            self.outbox.n_held,
        )

    def step(self) -> bool:
        """Take one helping of input and write at most one message. True if it wrote one."""
        core, memory = self._core, self._memory
        if not self._fault:
            try:
                n = self._front_end.read(self._input)
                if n > 0:
                    core.push(memory, self._input, n)
                    self._until_status = max(0, self._until_status - n)
                elif n:
                    core.skip(memory, -n)
            except Fault as fault:
                self._fault, self._detail = fault.args[0], fault.args[1]
                self.stop(1)

        # The log goes first, so that the host knows a block's beats when the block is whole.
        if core.query(memory, core.QUEUED):
            return self._write_log()
        state = core.query(memory, core.STATE)
        if state and self._write_block(state):
            return True
        if self._until_status or self.outbox.n_held > _CAUGHT_UP_BYTES:
            return False
        self._until_status = self._status_bytes
        self._write_status(messages.STATUS)
        return True

    def _write(self, kind: int, message: bytearray, n: int) -> None:
        struct.pack_into(messages.MESSAGE_HEADER, message, 0, kind, n)
        self.outbox.put(message, _HEADER_BYTES + n)

    def _write_status(self, kind: int) -> None:
        self.pack_status(self._message, _HEADER_BYTES)
        self._write(kind, self._message, messages.STATUS_BYTES)

    def _write_log(self) -> bool:
        if self.outbox.room() < _MESSAGE_BYTES:
            return False
        kind = messages.BEATS
        n = self._core.beats(self._memory, self._message, _HEADER_BYTES)
        if not n:
            kind = messages.EVENTS
            n = self._core.events(self._memory, self._message, _HEADER_BYTES)
        self._write(kind, self._message, n)
        return True

    def _write_block(self, state: int) -> bool:
        core, memory, outbox = self._core, self._memory, self.outbox
        if outbox.room() < 2 * _MESSAGE_BYTES:  # leave room for the log
            return False
        if state == core.CLOSING:
            n = core.encode(memory, self._part, _HEADER_BYTES)
            is_last = core.query(memory, core.STATE) != core.CLOSING
            self._write(messages.BLOCK_END if is_last else messages.BLOCK_PART, self._part, n)
        elif state == core.FINISHED:
            self._front_end.stop()
            self._write_status(messages.END)
            self.ended = True
        elif state == core.URGENT or outbox.n_held <= _CAUGHT_UP_BYTES:
            n = core.close(memory, self._message, _HEADER_BYTES)
            self._write(messages.BLOCK_BEGIN, self._message, n)
        else:
            return False
        return True
