"""Days with no earthquake: what real nodes say of synthetic knocks and traffic, and bad clocks."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from yure_aggregator.geography import Station
from yure_sim.records.record import Record
from yure_sim.replay.measure import node_messages

_RATE_HZ, _LEAD_S = 100, 10
# Of each kind: its band in Hz, its rise and its decay in s, and its least and greatest gal.
_KINDS = {
    "knock": ((12, 35), 0.005, 0.08, (20, 1500)),
    "footsteps": ((5, 25), 0.05, 0.8, (2, 40)),
    "lorry": ((3, 14), 1.5, 3.0, (2, 30)),
    "machine": ((8, 30), 0.2, 15.0, (5, 150)),
}
_EACH_KIND = 10
# A storm sets every station off this often, and comes this many times a day.
_STORM_EVERY_S, _STORMS = 30, 2
_WRONG_CLOCKS = 0.05


def _library(rng: np.random.Generator) -> list[list[dict]]:
    """The picks and peaks of each disturbance, timed from its start."""
    time_s, found = np.arange(60 * _RATE_HZ) / _RATE_HZ - _LEAD_S, []
    for band, rise_s, decay_s, (least, most) in _EACH_KIND * list(_KINDS.values()):
        after_s = np.maximum(time_s, 0)
        envelope = -np.expm1(-after_s / rise_s) * np.exp(-after_s / decay_s)
        sos = signal.butter(2, band, "band", fs=_RATE_HZ, output="sos")
        wave = signal.sosfilt(sos, rng.normal(size=(3, len(time_s)))) * envelope
        wave *= rng.uniform(0.3, 1, (3, 1))
        gal = wave / np.abs(wave).max() * np.exp(rng.uniform(np.log(least), np.log(most)))
        record = Record("X", -_LEAD_S * 10**6, _RATE_HZ, gal + rng.normal(0, 0.17, gal.shape))
        found.append([each for each in node_messages(record) if each["type"] != "status"])
    return found


class Nuisance:
    """A station is disturbed about once an hour, some ten times as often, and mostly by day.

    One in twenty has a clock that is out by a second to an hour, and does not know it.
    """

    def __init__(self, stations: Sequence[Station], start_ms: int, storm_minutes: int = 5) -> None:
        rng = self._rng = np.random.default_rng(0)
        self._stations, self._start_ms, self._library = stations, start_ms, _library(rng)
        self._per_minute = rng.lognormal(-0.5, 1, len(stations)) / 60
        wrong_ms = rng.choice([-1000, 1000], len(stations)) * 3600 ** rng.random(len(stations))
        self._offsets_ms = (
            (wrong_ms * (rng.random(len(stations)) < _WRONG_CLOCKS)).astype(int).tolist()
        )
        self._counts = [0] * len(stations)
        self._later: list[tuple[int, dict]] = []
        self._storm_minutes, self._storm_until = storm_minutes, -1

    def minute(self, number: int) -> list[tuple[int, dict]]:
        """Each message with the true time, in ms, at which it is sent."""
        rng, start_ms = self._rng, self._start_ms + 60_000 * number
        if rng.random() < _STORMS / 1440:
            self._storm_until = number + self._storm_minutes
        daylight = 1 - 0.8 * np.cos(2 * np.pi * number / 1440)
        rates = self._per_minute * daylight + (number < self._storm_until) * 60 / _STORM_EVERY_S
        sent = self._later
        for k in np.repeat(np.arange(len(rates)), rng.poisson(rates)).tolist():
            at_ms, trigger = start_ms + int(rng.integers(60_000)), self._counts[k]
            for message in self._library[rng.integers(len(self._library))]:
                more = {"trigger": trigger + message["trigger"]} if "trigger" in message else {}
                sent.append(self._stamp(k, message | more, at_ms))
        for k, station in enumerate(self._stations):
            place = {"lat": station.lat, "lon": station.lon, "since": self._start_ms - 10**7}
            status = {"v": 1, "type": "status", "t": 0, "state": "listening", "link": 0, **place}
            sent.append(self._stamp(k, status, start_ms + 60_000 * k // len(rates)))
        self._later = [each for each in sent if each[0] >= start_ms + 60_000]
        return sorted((each for each in sent if each[0] < start_ms + 60_000), key=lambda e: e[0])

    def _stamp(self, k: int, message: dict, at_ms: int) -> tuple[int, dict]:
        self._counts[k] += 1
        times = {
            name: message[name] + at_ms + self._offsets_ms[k]
            for name in ("t", "time")
            if name in message
        }
        identity = {"station": self._stations[k].code, "boot": 0, "seq": self._counts[k]}
        return message["t"] + at_ms, message | times | identity | {"exercise": False}
