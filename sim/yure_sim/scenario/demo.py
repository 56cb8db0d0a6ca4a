"""The demo's synthetic earthquake. Neither it nor its stations ever existed."""

from yure_aggregator.geography import Station
from yure_aggregator.utc import parse_time
from yure_sim.records.record import Record
from yure_sim.scenario.networks import LEAD_S, network_round, records_of
from yure_sim.scenario.sources import FiniteSource, PointSource
from yure_sim.scenario.stochastic import Recording

SOURCE = FiniteSource(
    lat=35.0,
    lon=135.4,
    depth_km=10.0,
    magnitude=7.0,
    origin_s=parse_time("2000-01-01T00:00:15Z"),
    strike_deg=55.0,
    dip_deg=90.0,
    length_km=60.0,
    width_km=16.0,
    position=0.15,
)
SITES = (Station("Along the fault", 35.30, 135.95), Station("Across it", 34.62, 135.72))


def demo_records(seed: int = 1) -> list[Record]:
    """Seventy seconds from sixty nodes."""
    recording = Recording(SOURCE.origin_s - LEAD_S, 70)
    return list(records_of(SOURCE, network_round(SOURCE, 60, seed), recording, seed))


def demo_record() -> Record:
    """Forty seconds from one node, 25 km from a smaller earthquake."""
    source = PointSource(SOURCE.lat, SOURCE.lon, SOURCE.depth_km, 5.8, SOURCE.origin_s)
    station = Station("DEMO", SOURCE.lat, 135.67)
    return next(records_of(source, [station], Recording(source.origin_s, 40), 1))
