"""`yure.read`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, overload

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.utc import format_time
from yure_sim.records import spool
from yure_sim.records.hints import Hints
from yure_sim.records.levels import Levels
from yure_sim.records.reading import Reading
from yure_sim.records.record import Record
from yure_tools.jobs import feedback
from yure_tools.jobs import records as loading
from yure_tools.jobs.inputs import PathLike, Stations, is_path, name_of
from yure_tools.jobs.results import Json, Result
from yure_tools.report.common.words import count, some

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from obspy import Stream

RecordSource: TypeAlias = "PathLike | Sequence[PathLike] | Stream"


class Records(Result):
    """A sequence of three-component accelerograms, each a `Record`, by station code."""

    def __init__(self, reading: Reading, label: str) -> None:
        self._reading, self._label = reading, label
        records = [_described(record) for record in reading.records]
        problems, notes = loading.problems_json(reading.problems), loading.notes_json(reading)
        super().__init__(_json={"records": records, "problems": problems, "notes": notes})

    def __len__(self) -> int:
        return len(self._reading.records)

    @overload
    def __getitem__(self, index: int) -> Record: ...

    @overload
    def __getitem__(self, index: slice) -> "Records": ...

    def __getitem__(self, index: int | slice) -> "Record | Records":
        if isinstance(index, slice):
            return Records(Reading(self._reading.records[index]), self._label)
        return self._reading.records[index]

    def __iter__(self) -> Iterator[Record]:
        return iter(self._reading.records)

    def __repr__(self) -> str:
        kind = "synthetic record" if any(record.synthetic for record in self) else "record"
        return f"<Records: {count(len(self), kind)}, of {some([r.code for r in self], 4)}>"

    def _draw(self) -> "Figure":
        from yure_tools.report.earthquakes.waveforms import record_panels

        return record_panels(list(self))


def _described(record: Record) -> Json:
    """The RECORD object. See docs/reference/commands.md."""
    spans = spool.spans(record.gal.shape[1])
    missing = sum(int(np.isnan(record.gal[:, span]).any(axis=0).sum()) for span in spans)
    return {
        "code": record.code,
        "lat": record.station and record.station.lat,
        "lon": record.station and record.station.lon,
        "start_time": format_time(record.start_us / 1e6),
        "rate_hz": record.rate_hz,
        "samples": record.gal.shape[1],
        "synthetic": record.synthetic,
        "source": record.source,
        "format": record.provenance.format,
        "units": record.provenance.units,
        "channels": list(record.provenance.channels),
        "passed_over": list(record.provenance.passed_over),
        "peaks_gal": [float(f"{Levels.of(row, record.rate_hz).peak:.5g}") for row in record.gal],
        "missing_s": round(missing / record.rate_hz, 3),
        "notes": loading.notes_of(record),
    }


def read(
    records: RecordSource,
    stations: "Stations | None" = None,
    *,
    borehole: bool = False,
    units: str | None = None,
    gain: float | None = None,
    start_time: str | None = None,
    utc_offset_h: float = 0.0,
    vertical: str | None = None,
) -> Records:
    """Read record files, folders and archives, or an ObsPy Stream, as acceleration in gal.

    `stations` is a table of code,lat,lon, a StationXML file or an ObsPy Inventory. `borehole` takes
    KiK-net's downhole sensors. The rest count only where a record does not say: `gain` counts make
    one of `units`, such as "m/s2"; its times are `utc_offset_h` ahead of UTC; and `vertical` is the
    axis that points up.
    """
    start = None if start_time is None else str(start_time)
    hints = loading.hints_of(units, gain, start, utc_offset_h, vertical)
    return Records(*load_records(records, stations, borehole, hints))


def reading_of(
    records: "RecordSource | Records", stations: "Stations | None", placed: bool = False
) -> tuple[Reading, str]:
    """What a job was given, and a name for it. With `placed`, each has a place and a time."""
    if not isinstance(records, Records):
        return load_records(records, stations, False, Hints(), placed)
    if stations is not None:
        raise InputError("stations", "these records are already read; give it to yure.read")
    known = records._reading.problems
    reading = Reading(list(records), list(known))
    if placed:
        loading.drop_unplaced(reading)
    loading.check_not_empty(reading, records._label)
    for problem in reading.problems[len(known) :]:
        feedback.warn(problem)
    return reading, records._label


def load_records(
    given: RecordSource,
    stations: "Stations | None",
    borehole: bool,
    hints: Hints,
    placed: bool = False,
) -> tuple[Reading, str]:
    if is_path(given):
        given = [given]
    elif _is_stream(given):
        return loading.load([], stations, borehole, hints, placed, stream=given), name_of(given)
    listed = list(given) if isinstance(given, Sequence | Iterator) else [given]
    if not (listed and all(map(is_path, listed))):
        raise InputError("records", "should be a path, a list of paths or an ObsPy Stream")
    paths = list(map(Path, listed))
    return loading.load(paths, stations, borehole, hints, placed), ", ".join(map(str, paths))


def _is_stream(given: object) -> bool:
    """Without loading ObsPy, which most formats do not need."""
    return hasattr(given, "traces")
