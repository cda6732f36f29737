import struct
import zlib

from hypothesis import given
from hypothesis import strategies as st

from beatfold_kernels import board
from beatfold_protocol import frames

FRAMES = st.tuples(
    st.integers(0, 255),
    st.integers(0, 65535),
    st.integers(0, frames.NUMBER_MASK),
    st.binary(max_size=80),
)
# Garbage that is rich in beginnings of frames.
GARBAGE = st.lists(
    st.binary(max_size=20)
    | st.builds(lambda f, n: bytes(frames.build(board, *f)[:-4][:n]), FRAMES, st.integers(0, 99)),
    max_size=5,
).map(b"".join)


def parse(data, n_piece=10**6):
    parser, found, at = frames.Parser(board, 100), [], 0
    while at < len(data):
        before, at = at, parser.feed(data, at, min(len(data), at + n_piece))
        assert at > before
        while parser.advance():
            found.append((parser.kind, parser.run, parser.number, parser.payload()))
    return found


def test_a_frame_is_laid_out_as_documented():
    body = bytes.fromhex("bf a5 01 85 3412 78563402 0300 fc") + b"abc"
    expected = body + struct.pack("<I", zlib.crc32(body))
    assert frames.build(board, 133, 0x1234, 0x02345678, b"abc") == expected


@given(st.lists(FRAMES, max_size=6), st.integers(1, 300))
def test_frames_come_back_however_the_bytes_are_cut(sent, n_piece):
    assert parse(b"".join(frames.build(board, *frame) for frame in sent), n_piece) == sent


@given(GARBAGE, FRAMES, st.integers(1, 300))
def test_the_frame_after_any_garbage_is_found(garbage, frame, n_piece):
    # Garbage may open a frame that only further bytes prove false.
    assert frame in parse(garbage + frames.build(board, *frame) + bytes(120), n_piece)


def test_no_single_bit_error_goes_unnoticed():
    frame = frames.build(board, 6, 7, 8, b"payload")
    for bit in range(8 * len(frame)):
        spoilt = bytearray(frame)
        spoilt[bit // 8] ^= 1 << bit % 8
        assert parse(spoilt + frame) == [(6, 7, 8, b"payload")]
