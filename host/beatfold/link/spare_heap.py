"""Spends the heap that a run would leave idle on the outbox, where blocks wait for a slow line."""

from dataclasses import replace

from beatfold.link.client import Identity
from beatfold.link.configuration import Configuration
from beatfold_device import firmware, run
from beatfold_device.interfaces import FrontEnd
from beatfold_kernels import board as core

_KEPT_BYTES = firmware.SPARE_BYTES + 4096  # and for the front end's start, such as a socket


def with_spare_heap(configuration: Configuration, board: Identity) -> Configuration:
    """With as large an outbox as `board` has room for, up to a roomy configuration's."""
    source = FrontEnd()
    source.layout, source.n_leads = board.layout, board.n_leads
    source.frame_bytes, source.rate_mhz = board.frame_bytes, board.rate_mhz
    least, most = (
        choice.fields(board.n_leads, board.rate_mhz / 1000)
        for choice in (configuration, configuration.with_room())
    )
    extra_bytes = most[-1] - least[-1]
    if board.free_bytes:  # 0 is unlimited
        spare_bytes = board.free_bytes - run.memory_bytes(core, source, least) - _KEPT_BYTES
        extra_bytes = min(extra_bytes, spare_bytes)
    return replace(configuration, extra_outbox_bytes=max(0, extra_bytes))
