"""EDF and BDF files built byte by byte, so that any field can be wrong."""

import numpy as np

FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8},
    **{"low_count": 8, "high_count": 8, "filter": 80, "per_record": 8, "reserved": 32},
}


def _field(value, size):
    return (value if isinstance(value, bytes) else str(value).encode()).ljust(size)


def channel(label, counts, **fields):
    """`counts` has shape (n_records, per_record); by default one count is one microvolt."""
    counts = np.asarray(counts)
    usual = {"unit": "uV", "low": -1000, "high": 1000, "low_count": -1000, "high_count": 1000}
    return {"label": label, "counts": counts, "per_record": counts.shape[1], **usual, **fields}


def clock(onsets_s):
    """The annotation channel of an EDF+ file, with each record's start."""
    text = b"".join(f"+{onset_s}\x14\x14".encode().ljust(16, b"\0") for onset_s in onsets_s)
    return channel("EDF Annotations", np.frombuffer(text, "<i2").reshape(-1, 8), unit="")


def edf_bytes(channels, *, width=3, n_records=None, record_s=1, reserved=""):
    counts = np.hstack([c["counts"] for c in channels]).astype("<i4")
    fixed = [
        (b"\xffBIOSEMI" if width == 3 else 0, 8),
        ("", 160),
        ("01.01.8500.00.00", 16),
        (256 * (len(channels) + 1), 8),
        (reserved, 44),
        (len(counts) if n_records is None else n_records, 8),
        (record_s, 8),
        (len(channels), 4),
    ]
    fields = [(c.get(key, ""), size) for key, size in FIELDS.items() for c in channels]
    records = counts.reshape(-1, 1).view(np.uint8)[:, :width].tobytes()
    return b"".join(_field(value, size) for value, size in fixed + fields) + records
