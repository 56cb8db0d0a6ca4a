"""How well one station's S minus P gives its distance from the catalogue's hypocentre."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from yure_aggregator.estimation.engine.engine import Engine
from yure_aggregator.pipeline.message_log import batches
from yure_aggregator.pipeline.pipeline import Pipeline
from yure_sim.records.record import Record
from yure_sim.replay.measure import log_of
from yure_tools.bench.common import reference
from yure_tools.bench.common.figures import Figure


def detections_of(record: Record) -> list[dict]:
    """The last version of each that a server with only this station would keep."""
    issued = batches(log_of([record]), Pipeline(Engine(exercise=True)))
    return list({each["id"]: each for batch in issued for each in batch.detections}.values())


def distances(data: Path) -> Iterator[Figure]:
    """Each station of the Japanese, Californian, Turkish and Taiwanese earthquakes, on its own."""
    rows = []
    names = {
        *reference.INSIDE,
        *reference.OFFSHORE,
        *reference.CALIFORNIA,
        *reference.LARGE.values(),
    }
    for name in sorted(names):
        records, truth = reference.earthquake(data, name)
        for record in records:
            if record.station and (found := detections_of(record)):
                strongest = max(found, key=lambda each: each["intensity"])
                true_km = math.hypot(truth.km_from(record.station), truth.depth_km)
                given = (strongest[key] or math.nan for key in ("distance_km", "distance_error_km"))
                rows.append((true_km, *given, strongest["distance_is_limit"]))
    true_km, km, error_km, is_limit = np.array(rows).T
    limits, plain = is_limit > 0, (is_limit == 0) & ~np.isnan(km)
    misses_km = np.abs(km - true_km)
    yield Figure("Stations with a detection", len(km))
    yield Figure("Given a distance", int(plain.sum()))
    yield Figure("Its median error", 100 * np.median((misses_km / true_km)[plain]), "%")
    yield Figure("Within two sigma", 100 * (misses_km < 2 * error_km)[plain].mean(), "%")
    yield Figure("Given only an upper limit", int(limits.sum()))
    yield Figure("That limit holds", 100 * (true_km < km + error_km)[limits].mean(), "%")
    yield Figure("Its median ratio to the distance", np.median(((km + error_km) / true_km)[limits]))
