"""The system's clock, and what the kernel knows of its error."""

import ctypes
import time
from collections.abc import Callable

_UNSYNCHRONISED, _NANOSECONDS = 0x40, 0x2000
# systemd-timesyncd tells the kernel that it has no error at all.
_LEAST_ERROR_MS = 5
# The kernel's bound on the error grows at the first rate from each correction; a crystal whose
# rate was trimmed does no worse than the second.
_BOUND_PPM, _DRIFT_PPM = 500, 2
_CHECK_US = 1_000_000


class _Timex(ctypes.Structure):
    """The start of adjtimex(2)'s structure, and room for the rest. With no modes it only reads."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        *((name, ctypes.c_long) for name in ("offset", "freq", "maxerror", "esterror")),
        ("status", ctypes.c_int),
        ("rest", ctypes.c_char * 256),
    )


def kernel_error_us() -> tuple[int, int] | None:
    """(Error now, time since the last correction); or None unless it is synchronised."""
    state = _Timex()
    adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
    if not adjtimex or adjtimex(ctypes.byref(state)) < 0 or state.status & _UNSYNCHRONISED:
        return None
    slewing_us = abs(state.offset) // (1000 if state.status & _NANOSECONDS else 1)
    return max(state.esterror, slewing_us), state.maxerror * 1_000_000 // _BOUND_PPM


class SystemClock:
    """A Pi has no battery, and wakes at the time that it last knew. So its clock counts as set
    only once the kernel has been synchronised, or if the configuration vouches for it.
    """

    SOURCE = "system"

    def __init__(self, now_us: Callable[[], int], vouched_ms: int | None) -> None:
        self._now_us, self._vouched_ms = now_us, vouched_ms
        self._error_ms = self._offset_us = self.checked_us = 0
        self._polled_us = -_CHECK_US
        self.is_set = False
        self.poll()

    def poll(self) -> None:
        now_us = self._now_us()
        if now_us - self._polled_us < _CHECK_US:
            return
        self._polled_us = now_us
        # The kernel is asked first, so that the offset is never older than the verdict.
        known = kernel_error_us()
        # Of a few readings, the greatest was delayed least between its two halves.
        self._offset_us = max(time.time_ns() // 1000 - self._now_us() for _ in range(3))
        if self._vouched_ms is not None:
            self.is_set, self._error_ms, self.checked_us = True, self._vouched_ms, now_us
        elif known:
            self.is_set, self.checked_us = True, now_us - known[1]
            self._error_ms = max(_LEAST_ERROR_MS, round(known[0] / 1000))

    def utc_us(self, uptime_us: int) -> int:
        return uptime_us + self._offset_us

    def error_ms(self, uptime_us: int) -> int:
        return self._error_ms + _DRIFT_PPM * abs(uptime_us - self.checked_us) // 1_000_000_000
