"""A plain decoder that follows docs/codec.md step by step."""

from dataclasses import dataclass, field

SHAPES = [
    [*starts, *("1" * (q - shape) + "0" for q in range(4, 14)), "1" * (14 - shape)]
    for shape, starts in enumerate(
        [["0", "10", "110", "1110"], ["00", "01", "10", "110"], ["00", "01", "100", "101"]]
    )
]


def wrap(x, n_bits=32):
    half = 1 << (n_bits - 1)
    return (x + half) % (2 * half) - half


def times(w, x):
    return (w * x >> 32) << 3


class Bits:
    def __init__(self, coded):
        self.text, self.position = "".join(f"{byte:08b}" for byte in coded), 0

    def take(self, n_bits):
        start, self.position = self.position, self.position + n_bits
        if self.position > len(self.text):
            raise ValueError("The bits ran out.")
        return int("0" + self.text[start : self.position], 2)

    def folded(self, scale):
        width = scale * 5 >> 5
        shift = max(width.bit_length() - 3, 0)
        shape = (width >> (shift + 1)) - 1 if width > 3 else int(width == 3)
        if shift >= 21:
            return self.take(24)
        prefix = ""
        while prefix not in SHAPES[shape]:
            prefix += str(self.take(1))
        q = SHAPES[shape].index(prefix)
        return self.take(24) if q == 14 else (q << shift) + self.take(shift)


@dataclass
class Track:
    k: list = field(default_factory=lambda: [0] * 8)
    w: list = field(default_factory=lambda: [0] * 2)
    scale: int = 0

    def start(self, values, divisor, linked, settled):
        self.values, self.divisor, self.linked = values, divisor, linked
        self.b, self.older = [0] * 8, 0
        self.scale = max(self.scale, 512)
        self.head_start = 512 if settled else 16


def decode_row(bits, tracks, row, n_rows):
    before = near = next_far = far = 0
    for track in tracks:
        k, w, b = track.k, track.w, track.b
        folded = bits.folded(track.scale)
        residual = -(folded + 1) // 2 if folded % 2 else folded // 2
        entry = -b[0] - 3 * (track.older >> 3) - (before << 8 if track.linked else 0)
        across = times(w[0], near) + times(w[1], far)
        guess = entry - across - sum(map(times, k, b))
        difference = residual - (wrap(guess + 88) >> 8)
        track.values.append(wrap(track.values[-1] + difference * track.divisor, 24))

        age = row + track.head_start
        learn = track.scale >= 4 and (row % 4 == 0 or age < 512 or (row % 2 == 0 and age < 1536))
        step = (1 << 30) // min(age, 1024)

        track.older = b[0]
        forward = backward = wrap(entry + (difference << 8))
        for i in range(8):
            delayed, b[i] = b[i], backward
            backward = wrap(delayed - times(k[i], forward))
            forward = wrap(forward - times(k[i], delayed))
            if learn and i == 0:
                ratio = int((forward >> 1) / (delayed >> 8 | 1))
                k[i] = wrap(k[i] + min(max(ratio, -64), 63) * (step >> 5))
            elif learn:
                k[i] = wrap(k[i] + (step if forward ^ delayed >= 0 else -step - 1))

        error = wrap(forward - across)
        for i, x in enumerate((near, far)):
            if learn and x:
                w[i] = wrap(w[i] + (step if error ^ x >= 0 else -step - 1))
        before, near, far, next_far = difference, error, next_far, forward

        slowest = 2 if n_rows < 384 else 3 if n_rows < 1024 else 4
        track.scale += (16 * folded - track.scale) >> min((row >> 2 | 1).bit_length(), slowest)


def decode(coded, *, n_leads, n_rows):
    bits, tracks, leads, divisor = Bits(coded), [Track() for _ in range(8)], [], 1
    while len(leads) < n_leads:
        n_tracks = 0
        while len(leads) < n_leads and n_tracks < 8:
            leads.append([wrap(bits.take(24), 24)])
            if bits.take(1):
                length = bits.take(5)
                if length > 24:
                    raise ValueError("The divisor is too long.")
                divisor = bits.take(length)
            if divisor:
                tracks[n_tracks].start(leads[-1], divisor, bits.take(1), bits.take(1))
                n_tracks += 1
            else:
                leads[-1] *= n_rows
        for row in range(1, n_rows):
            decode_row(bits, tracks[:n_tracks], row, n_rows)
    rest = bits.text[bits.position :]
    if len(rest) >= 8 or "1" in rest:
        raise ValueError("Bits are left over.")
    return leads
