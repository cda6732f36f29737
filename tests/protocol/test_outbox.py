"""The C outbox against the Python frames, which the host uses."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatfold_kernels import board
from beatfold_kernels._native import ffi
from beatfold_protocol import frames, messages

RUN = 0xABCD


def ack(offset, resend=0, run=RUN):
    return frames.build(board, messages.ACK, run, offset & frames.NUMBER_MASK, bytes([resend]))


def outbox_holding(n_bytes):
    outbox = bytearray(3000)
    board.outbox_start(outbox, RUN)
    board.outbox_put(outbox, 1, bytes(n_bytes), n_bytes - messages.MESSAGE_HEADER_BYTES)
    return outbox


@given(st.lists(st.binary(max_size=300), min_size=1), st.randoms(use_true_random=True))
def test_every_byte_is_delivered_once_through_losses_and_wraps(payloads, rng):
    outbox, frame, parser = bytearray(500), bytearray(2000), frames.Parser(board)
    size = board.outbox_start(outbox, RUN)
    first = ffi.from_buffer("bf_outbox *", outbox).offset = frames.NUMBER_MASK - 100
    stream = b"".join(struct.pack(messages.MESSAGE_HEADER, 9, len(p)) + p for p in payloads)
    received, waiting = b"", list(payloads)
    while len(received) < len(stream):
        room = size - board.outbox_held(outbox) - messages.MESSAGE_HEADER_BYTES
        if waiting and len(waiting[0]) <= room:
            board.outbox_put(outbox, 9, waiting[0], len(waiting.pop(0)))
        if (n := board.outbox_frame(outbox, frame)) and rng.random() < 0.7:
            parser.feed(frame, 0, n)
            assert parser.advance()
            assert (parser.version, parser.kind, parser.run) == (frames.VERSION, messages.DATA, RUN)
            if parser.number == (first + len(received)) & frames.NUMBER_MASK:
                received += parser.payload()
        if rng.random() < 0.3:
            assert board.outbox_listen(outbox, ack(first + len(received)), 18) == 18
        elif rng.random() < 0.3:
            board.outbox_acknowledge(outbox, (first + len(received)) & frames.NUMBER_MASK, 1)
    assert received == stream


def test_the_longest_frame_is_the_one_that_python_builds():
    frame = bytearray(frames.OVERHEAD_BYTES + frames.MAX_PAYLOAD)
    assert board.outbox_frame(outbox_holding(2000), frame) == len(frame)
    payload = struct.pack(messages.MESSAGE_HEADER, 1, 1997).ljust(frames.MAX_PAYLOAD, b"\0")
    assert frame == frames.build(board, messages.DATA, RUN, 0, payload)


def test_a_message_without_room_is_refused_whole():
    outbox = outbox_holding(2000)
    with pytest.raises(ValueError, match="no room"):
        board.outbox_put(outbox, 1, bytes(1000), 1000)
    assert board.outbox_held(outbox) == 2000


def test_anything_but_a_plain_ack_of_this_run_is_left_to_the_parser():
    others = [ack(20, resend=1), ack(20, run=RUN + 1), ack(20)[:-1]]
    for bit in range(8 * 18):
        others.append(spoilt := ack(20))
        spoilt[bit // 8] ^= 1 << bit % 8
    for other in others:
        outbox, data = outbox_holding(100), ack(10) + other
        assert board.outbox_listen(outbox, data, len(data)) == 18
        assert board.outbox_held(outbox) == 90
