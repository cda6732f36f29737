"""A board's way to ActiView."""

import errno
import socket
import time

import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from beatfold_device.actiview import Stream

_LINK_MS = 6000  # with the next, within the time that the host allows for START
_CONNECT_S = 3
_REST_MS = 2000


class Ethernet:
    """`own` is the board's address and netmask, or None for DHCP."""

    def __init__(self, host: str, port: int, own: "tuple[str, str] | None") -> None:
        self._host, self._port, self._own = host, port, own
        self._failed_at: Any = None

    def connect(self) -> "Stream":
        """A non-blocking socket, or OSError."""
        # The host has repeated START all through a failed attempt. Those are refused at once.
        if self._failed_at and 0 <= time.ticks_diff(time.ticks_ms(), self._failed_at) < _REST_MS:
            raise OSError(errno.ETIMEDOUT)
        try:
            self._bring_up()
            return self._open()
        except OSError:
            self._failed_at = time.ticks_ms()
            raise

    def _bring_up(self) -> None:
        lan: Any = network.LAN()
        if not lan.active():
            lan.active(True)
        if self._own:
            lan.ifconfig(self._own + ("0.0.0.0", "0.0.0.0"))
        began = time.ticks_ms()
        while not lan.isconnected():
            if time.ticks_diff(time.ticks_ms(), began) > _LINK_MS:
                raise OSError(errno.ETIMEDOUT)
            time.sleep_ms(20)

    def _open(self) -> "Stream":
        address = socket.getaddrinfo(self._host, self._port)[0][-1]
        stream: Any = socket.socket()
        try:
            stream.settimeout(_CONNECT_S)
            stream.connect(address)
        except OSError:
            stream.close()
            raise
        stream.setblocking(False)
        return stream  # type: ignore[no-any-return]
