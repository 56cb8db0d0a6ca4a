"""An NTP server on loopback that tells simulated time, over a route with jitter."""

import contextlib
import socket
import struct

import numpy as np

_NTP_TO_UNIX_S = 2_208_988_800
_TURNAROUND_US = 300


def _stamp(unix_us: int) -> bytes:
    return ((((unix_us + _NTP_TO_UNIX_S * 1_000_000) << 32) // 1_000_000) % 2**64).to_bytes(8)


def reply_to(request: bytes, arrived_us: int) -> bytes:
    """What a stratum 2 server says to a request that reaches it then."""
    head = struct.pack(">BBbbII4s", 0x24, 2, 6, -20, 0, 0, b"\x7f\0\0\1") + _stamp(arrived_us)
    return head + request[40:48] + _stamp(arrived_us) + _stamp(arrived_us + _TURNAROUND_US)


class TimeServer:
    """It serves one board. Each way takes `delay_ms`, and up to `jitter_ms` more, at random."""

    def __init__(self, delay_ms: float = 3.0, jitter_ms: float = 0.0, seed: int = 0) -> None:
        self.delay_ms, self.jitter_ms = delay_ms, jitter_ms
        self.is_up = True
        self.requests = 0
        self._rng = np.random.default_rng(seed)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self._reply: tuple[int, bytes, tuple] | None = None

    def serve(self, from_us: int, until_us: int) -> None:
        """Take what the board sent as it fell asleep, and deliver what is due as it wakes."""
        with contextlib.suppress(BlockingIOError):
            request, sender = self._socket.recvfrom(512)
            self.requests += 1
            there_us, back_us = (
                round(1000 * (self.delay_ms + extra))
                for extra in self._rng.random(2) * self.jitter_ms
            )
            due_us = from_us + there_us + _TURNAROUND_US + back_us
            if self.is_up:
                self._reply = due_us, reply_to(request, from_us + there_us), sender
        if self._reply and self._reply[0] <= until_us:
            self._socket.sendto(*self._reply[1:])
            self._reply = None

    def close(self) -> None:
        self._socket.close()
