"""A virtual device: the real node, with a record for its sensor."""

import logging

from yure_edge.node import Node
from yure_edge.reporter import Site
from yure_edge.settings import Settings
from yure_sim.records import spool
from yure_sim.records.record import Record

_RELEASE_SAMPLES = 30_000
_PROBLEM_CHARS = 120


class Device:
    """It boots at the record's first sample and stops after its last.

    If its node fails, it stops there, and its last status has the `problem`. That, and any stage
    that the node restarts, is also a warning to the logger "yure".
    """

    def __init__(self, record: Record, settings: Settings | None = None) -> None:
        place = record.station
        site = Site(record.code, *((place.lat, place.lon, place.elevation_m) if place else ()))
        self.record = record
        self.node = Node(site, record.rate_hz, record.start_us, settings, True, self._warn)
        self.is_done = False
        self._next = 0

    def run_until(self, now_us: int) -> list[dict]:
        """Give the node, as one block, the samples taken by this time. Returns its messages."""
        record = self.record
        return self.run_block(int((now_us - record.start_us) * record.rate_hz / 1e6) - self._next)

    def run_block(self, samples: int) -> list[dict]:
        """Give the node this many samples more."""
        record, start = self.record, self._next
        if self.is_done or samples <= 0:
            return []
        self._next += samples
        self.is_done = self._next >= record.gal.shape[1]
        block = record.gal[:, start : self._next]
        try:
            sent = self.node.process(block, record.time_us(start))
            if self.is_done:
                sent += self.node.stop()
        except Exception as error:
            sent = self._give_up(error, record.time_us(start))
        if record.is_long and start // _RELEASE_SAMPLES != self._next // _RELEASE_SAMPLES:
            spool.release()
        if record.clock and record.clock.corrected:
            sent = [each | {"clock_error_ms": record.clock.error_ms} for each in sent]
        if record.clipped_at_s is not None:  # which the node cannot see once it is differentiated
            from_ms = record.start_us / 1000 + 1000 * record.clipped_at_s
            sent = [
                each | {"clipped": True}
                if each["type"] == "peaks" and each["t"] >= from_ms
                else each
                for each in sent
            ]
        return sent

    def _give_up(self, error: Exception, now_us: int) -> list[dict]:
        self.is_done = True
        self._warn(problem := f"the node stopped after {error!r}")
        status = self.node.idle(now_us, "stopped")
        health = self.node.health() | {"problem": problem[:_PROBLEM_CHARS]}
        return [status | {"health": health}] if status else []

    def _warn(self, problem: str) -> None:
        logging.getLogger("yure").warning("warning: %s: %s", self.record.code, problem)
