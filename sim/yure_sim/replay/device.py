"""A virtual device: the real node, with a record for its sensor."""

from yure_edge.node import Node
from yure_edge.reporter import Site
from yure_edge.settings import Settings
from yure_sim.records import spool
from yure_sim.records.record import Record

_RELEASE_SAMPLES = 30_000


class Device:
    """It boots at the record's first sample and stops after its last."""

    def __init__(self, record: Record, settings: Settings | None = None) -> None:
        place = record.station
        site = Site(record.code, *((place.lat, place.lon, place.elevation_m) if place else ()))
        self.record = record
        self.node = Node(site, record.rate_hz, record.start_us, settings, exercise=True)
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
        sent = self.node.process(record.gal[:, start : self._next], record.time_us(start))
        if record.is_long and start // _RELEASE_SAMPLES != self._next // _RELEASE_SAMPLES:
            spool.release()
        if self._next >= record.gal.shape[1]:
            self.is_done = True
            sent += self.node.stop()
        if record.clock and record.clock.corrected:
            sent = [each | {"clock_error_ms": record.clock.error_ms} for each in sent]
        return sent
