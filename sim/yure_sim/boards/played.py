"""A Pi with no hardware: the real firmware, with a record played in real time for its sensor."""

import time
from array import array
from pathlib import Path
from typing import Any

import numpy as np

from yure_edge.interfaces import Sensor
from yure_edge.pi.mqtt import PahoConnection
from yure_edge.pi.pi import Pi
from yure_edge.sensors.chip import GAL_PER_G
from yure_edge.uplink.uplink import client_id
from yure_sim.records.record import Record

#: The seconds of quiet before a record, and between its repeats.
LEAD_S, PAUSE_S = 10, 70
_RATE_HZ, _TAPER_S, _LEAST_NOISE_GAL = 100, 3, 0.003
# An older server drops these as an exercise. A newer one shows them, but its engine ignores them.
_MARKS = b',"exercise":true,"played":true}'


class PlayedSensor:
    """A `yure_edge.interfaces.Sensor`. Round the record it gives noise like the record's first."""

    NAME, RATE_HZ, DELAY_US, FULL_SCALE, gal_per_count = "played", _RATE_HZ, 0, 10**9, 1.0

    def __init__(self, record: Record, repeats: bool) -> None:
        gal = np.nan_to_num(record.resampled(_RATE_HZ).at_rest().gal)
        first = gal[:, :_RATE_HZ]
        self._noise_gal = np.maximum(first.std(axis=1, keepdims=True), _LEAST_NOISE_GAL)
        # The record fades into the noise, since a step at either end would be picked.
        to_end = np.arange(gal.shape[1])[::-1] / (_TAPER_S * _RATE_HZ)
        self._weights = np.minimum(to_end, 1)
        self._gal = (gal - first.mean(axis=1, keepdims=True)) * self._weights
        self._period = gal.shape[1] + PAUSE_S * _RATE_HZ if repeats else 2**62
        self._rng, self._started_s, self._next = np.random.default_rng(0), time.monotonic(), 0

    def waiting(self) -> int:
        return int((time.monotonic() - self._started_s) * _RATE_HZ) - self._next

    def read(self, count: int, rows: list[array], at: int) -> None:
        numbers = (np.arange(count) + self._next - LEAD_S * _RATE_HZ) % self._period
        self._next += count
        gal = self._rng.normal(size=(3, count)) * self._noise_gal
        is_played = numbers < self._gal.shape[1]
        gal[:, is_played] *= 1 - self._weights[numbers[is_played]]
        gal[:, is_played] += self._gal[:, numbers[is_played]]
        gal[2] += GAL_PER_G
        for row, samples in zip(rows, gal, strict=True):
            row[at : at + count] = array("f", samples)

    def flush(self) -> None:
        self._next += self.waiting()


class _MarkedConnection(PahoConnection):
    def publish(self, topic: str, payload: bytes, qos: int) -> int | None:
        is_message = "/v1/nodes/" in topic
        return super().publish(topic, payload[:-1] + _MARKS if is_message else payload, qos)


class PlayedPi(Pi):
    """All that it sends is marked as an exercise, so it can never raise a real alert."""

    def __init__(self, config: dict, folder: Path, record: Record, repeats: bool) -> None:
        # It drives no pin, and a laptop's clock is taken on trust.
        config = {"clock_error_ms": 50} | {k: v for k, v in config.items() if k != "alarm_pin"}
        super().__init__(config, folder)
        self.rate_hz, self._played = _RATE_HZ, (record, repeats)

    def open_sensor(self) -> Sensor:
        return PlayedSensor(*self._played)

    def connect(self, will: tuple[str, bytes] | None, commands_topic: str) -> PahoConnection:
        will = will and (will[0], will[1][:-1] + _MARKS)
        name = client_id(commands_topic, self._config)
        return _MarkedConnection(self._config, name, will, commands_topic)

    def health(self) -> dict[str, Any]:
        return {"sensor": "a played record"}
