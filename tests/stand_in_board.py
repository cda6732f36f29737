"""Boots a built folder under MicroPython's Unix port, as a board would, and then gives a raw REPL.

Arguments: the chips' model and a file of float64 samples, or for ActiView "locked" or nothing.
Except in the last case `read` and the interrupt run with the heap locked, so allocating is fatal.
"""

import io
import select
import struct
import sys
import time

import micropython

sys.path.insert(0, "")
settings = __import__("beatfold_settings")
Bench, Chip = (getattr(__import__("ads_emulator"), name) for name in ("Bench", "Chip"))
source, sink = sys.stdin.buffer, sys.stdout.buffer


class UART(io.IOBase):
    """Standard input and output, with writes that come back short or are dropped."""

    def __init__(self, number, baudrate, timeout, rxbuf):
        self.poll = select.poll()
        self.poll.register(source, select.POLLIN)
        self.readinto = source.readinto
        self.n_writes = 0

    def ioctl(self, request, flags):
        if request != 3:
            return -1
        return flags & (select.POLLOUT | (select.POLLIN if self.poll.poll(0) else 0))

    def write(self, buffer, start, n):
        self.n_writes += 1
        if self.n_writes % 7 == 0:
            return None
        return n if self.n_writes % 101 == 0 else sink.write(buffer, start, (n + 1) // 2)


class Network:
    """The module `network`, and its LAN."""

    is_active, address = False, None

    def LAN(self):
        return self

    def active(self, *wanted):
        self.is_active = wanted[0] if wanted else self.is_active
        return self.is_active

    def ifconfig(self, four):
        self.address = four

    def isconnected(self):
        return self.is_active and len(self.address) == 4


def rows_uv(path, n_leads):
    with open(path, "rb") as file:
        while row := file.read(8 * n_leads):
            yield struct.unpack(f"<{n_leads}d", row)


def lock_heap_in_read(driver, before):
    read = driver.read

    def locked(self, buffer):
        before()
        micropython.heap_lock()
        try:
            return read(self, buffer)
        finally:
            micropython.heap_unlock()

    driver.read = locked


def boot():
    sys.modules["network"] = Network()
    if settings.FRONT_END == "actiview":
        sys.modules["machine"] = bench = Bench({}, None, None, None)
        from beatfold_device.actiview import ActiView

        if sys.argv[1:] == ["locked"]:
            lock_heap_in_read(ActiView, lambda: None)
    else:
        chips = {pin: Chip(sys.argv[1]) for pin in settings.SELECT_PINS}
        rows = rows_uv(sys.argv[2], len(settings.NAMES))
        sys.modules["machine"] = bench = Bench(chips, settings.READY_PIN, settings.START_PIN, rows)
        bench.lock, bench.unlock = micropython.heap_lock, micropython.heap_unlock
        from beatfold_device import ads129x

        ads129x.time = bench
        lock_heap_in_read(ads129x.Ads129x, bench.convert)
    bench.UART, bench.idle = UART, lambda: time.sleep_ms(1)
    bench.reset = lambda: None
    __import__("main")


def raw_repl():
    """As much of MicroPython's as mpremote needs; it declines raw paste."""
    banner, code, names = b"raw REPL; CTRL-B to exit\r\n>", b"", {}
    while byte := source.read(1):
        code += byte
        if code.endswith(b"\x05A\x01"):
            sink.write(b"R\0")
        elif byte == b"\x01":
            sink.write(banner)
        elif code == b"\x04":
            sink.write(b"OK\r\nMPY: soft reboot\r\n" + banner)
        elif byte == b"\x04":
            sink.write(b"OK")
            try:
                exec(code[:-1].replace(b"stat('')", b"stat('.')"), names)  # as on a board
                sink.write(b"\x04\x04>")
            except Exception as error:
                sink.write(b"\x04")
                sys.print_exception(error)
                sink.write(b"\x04>")
        elif byte not in b"\x02\x03":
            continue
        code = b""


boot()
raw_repl()
