"""Raspberry Shake: its datacast packets saved as text, and the gain of its accelerometer."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.geography import Floats

NETWORK = "AM"
_PACKET = re.compile(r"\{ *'(\w{3})' *, *(\d{1,10}\.?\d*) *,([-\d, ]+)\}")
# An RS4D at rest reads about this many counts, whichever way up it is.
_GRAVITY_COUNTS = (3.0e6, 4.5e6)


def parse_packet(datagram: bytes) -> tuple[str, float, Floats]:
    """The channel, the first sample's time in s since 1970, and the counts; or `ValueError`."""
    if not (parts := _PACKET.fullmatch(datagram.decode("ascii").strip())):
        raise ValueError("not a datacast packet")
    return parts[1], float(parts[2]), np.array(parts[3].split(","), float)


def detect(head: str) -> bool:
    return bool(_PACKET.match(head))


def traces(text: str, source: str, code: str) -> list[Any]:
    """An ObsPy trace for each run of packets. A packet is stamped at its first sample."""
    import obspy

    channels: dict[str, dict[float, Floats]] = defaultdict(dict)
    try:
        for name, time_s, counts in _PACKET.findall(text):
            channels[name][float(time_s)] = np.array(counts.split(","), float)
    except ValueError:
        raise InputError(source, "a Raspberry Shake packet's samples are not all numbers") from None
    found = []
    for name, packets in channels.items():
        times_s = np.array(sorted(packets))
        counts = np.array([len(packets[time_s]) for time_s in times_s[:-1]])
        if not len(counts):
            raise InputError(source, f"one packet of {name} does not give its rate")
        rate_hz = max(round(np.median(counts / np.diff(times_s))), 1)
        breaks = np.flatnonzero(np.abs(np.diff(times_s) * rate_hz - counts) > 0.5) + 1
        for run in np.split(times_s, breaks):
            stats = {"network": NETWORK, "station": code, "location": "00", "channel": name}
            stats["_format"] = "Raspberry Shake datacast"
            stats_in_time = {"starttime": obspy.UTCDateTime(run[0]), "sampling_rate": rate_hz}
            samples = np.concatenate([packets[time_s] for time_s in run])
            found.append(obspy.Trace(samples, stats | stats_in_time))
    return found


def rests_at_gravity(name: str, resting_counts: float) -> bool:
    """Whether this is an RS4D's accelerometer. Its offsets can put gravity out by some percent."""
    is_shake = re.fullmatch(rf"{NETWORK}\..*\.EN.", name)
    return bool(is_shake and _GRAVITY_COUNTS[0] < resting_counts < _GRAVITY_COUNTS[1])
