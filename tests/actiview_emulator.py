"""ActiView's TCP server, from Biosemi's description of it. It shares nothing with the driver."""

import contextlib
import socket
import threading
import time

import numpy as np

COUNT_UV = 0.03125


def status_word(mode=4, triggers=0xFFFF, cms_in_range=True, battery_low=False):
    speed = (mode & 7) << 17 | (mode >> 3) << 21
    return triggers | speed | cms_in_range << 20 | battery_low << 22 | 1 << 23


def stream_bytes(counts, status=None):
    """Counts, channels × samples: three bytes each, low byte first, an instant at a time."""
    if status is not None:
        counts = np.vstack([counts, np.broadcast_to(status, counts.shape[1])])
    words = np.ascontiguousarray(counts.T).astype("<i4")
    return words.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


def counts_of(recording):
    return np.rint(recording.samples_uv().astype(float) / COUNT_UV).astype(np.int32)


@contextlib.contextmanager
def serving(data, packet_bytes=65521, bytes_per_s=None, then="close"):
    """Gives the address at which one client is sent `data`. `then` is "close" or "stall"."""
    is_over = threading.Event()

    def serve(server):
        with contextlib.suppress(OSError), server.accept()[0] as client:
            began = time.monotonic()
            for at in range(0, len(data), packet_bytes):
                if bytes_per_s:
                    time.sleep(max(0, began + at / bytes_per_s - time.monotonic()))
                client.sendall(data[at : at + packet_bytes])
            if then == "stall":
                is_over.wait()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=(server,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.getsockname()[1]}"
        finally:
            is_over.set()
