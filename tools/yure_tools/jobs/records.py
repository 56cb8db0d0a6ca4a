"""Loading records, and telling the user what was wrong with them or assumed of them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yure_aggregator.errors import InputError
from yure_tools.jobs import feedback
from yure_tools.jobs.checks import check_range, parse_moment
from yure_tools.jobs.inputs import Stations, check_inventory, is_path, load_stations, name_of
from yure_tools.report.common.words import count, some

# The command line loads this module at its start, and these would bring numpy with them.
if TYPE_CHECKING:
    from obspy import Stream

    from yure_aggregator.geography import Station
    from yure_sim.records.hints import Hints
    from yure_sim.records.reading import Reading
    from yure_sim.records.record import Record

_OWN_TABLES = ("stations.csv", "device_locations.json")
_MOST_NAMED = 5


def hints_of(
    units: str | None, gain: float | None, start: str | None, hours: float, vertical: str | None
) -> "Hints":
    from yure_sim.records.hints import Hints, Unit

    unit = None if units is None else Unit.parse(units)
    if unit is None and (units is not None or gain is not None):
        raise InputError("--units", "should be such as gal, g, m/s2, mm/s2, m/s or nm/s")
    if unit and gain is not None:
        if not 1e-30 < abs(gain) < math.inf:
            raise InputError("--gain", "should be a number, and not zero")
        unit = Unit(unit.size / gain, unit.is_velocity)
    offset_s = 3600 * check_range("--utc-offset", hours, -14, 14)
    start_s = None if start is None else parse_moment("--start-time", start, offset_s)
    start_us = None if start_s is None else round(1e6 * start_s)
    return Hints(unit, start_us, offset_s, vertical[-1] if vertical else None)


def load(
    paths: Sequence[Path],
    stations: "Stations | None",
    borehole: bool,
    hints: "Hints",
    placed: bool = False,
    quiet: bool = False,
    stream: "Stream | None" = None,
) -> "Reading":
    """Read records, and unless `quiet` warn of each problem and assumption.

    With `placed`, a missing place or time is a problem. A folder's own table of stations serves
    when no other is given. If nothing can be used, the first problem is the error.
    """
    from yure_aggregator.tables import stationxml
    from yure_aggregator.tables.text import read_bytes
    from yure_sim.records.reading import read_records

    for path in paths:
        if not path.exists():
            raise InputError(path, "no such file or folder")
    source = paths[0] if paths else name_of(stream)
    known: dict[str, Station] = {}
    inventory = None
    beside = [path / name for path in paths for name in _OWN_TABLES if (path / name).is_file()]
    for each in beside if stations is None else [stations]:
        if not is_path(each):
            inventory = check_inventory(each)
        elif stationxml.is_stationxml(content := read_bytes(Path(each))):
            inventory = stationxml.read_inventory(content, each)
        else:
            known |= load_stations(each)
    with feedback.step("Reading") as advance:
        reading = read_records(
            paths,
            known,
            borehole=borehole,
            hints=hints,
            on_file=advance,
            stream=stream,
            inventory=inventory,
        )
    if inventory:  # it also places the records that have no channel in it
        places = load_stations(inventory)
        reading.records = [
            replace(record, station=record.station or places.get(record.code))
            for record in reading.records
        ]
    if placed:
        drop_unplaced(reading, stations)
    check_not_empty(reading, source)
    if not quiet:
        for problem in reading.problems:
            feedback.warn(problem)
        for note in notes_json(reading):
            feedback.warn(f"station {some(note['codes'], _MOST_NAMED)}: {note['note']}")
    return reading


def drop_unplaced(reading: "Reading", stations: "Stations | None" = None) -> None:
    """Turn each record that has no place or no time into a problem."""
    remedy = f"add it to {name_of(stations)}" if stations else "give them with --stations FILE"
    for record in reading.records:
        lacks = [f"no coordinates; {remedy}"] * (record.station is None)
        lacks += ["no time; give it with --start-time"] * (not record.is_timed)
        if lacks:
            cause = f"station {record.code} has {'. It has '.join(lacks)}"
            reading.problems.append(InputError(record.source, cause))
    reading.records = [record for record in reading.records if record.station and record.is_timed]


def check_not_empty(reading: "Reading", source: object) -> None:
    if reading.records:
        return
    if not reading.problems:
        raise InputError(source, "holds no record that Yure can read; see the manual")
    first, more = reading.problems[0], len(reading.problems) - 1
    others = f" (and {count(more, 'more problem')})" if more else ""
    raise InputError(first.source, first.cause + others)


def problems_json(problems: Sequence[InputError]) -> list[dict[str, str]]:
    return [{"source": problem.source, "cause": problem.cause} for problem in problems]


def notes_of(record: "Record") -> list[str]:
    untimed = "it has no time, and so starts in 1970; --start-time gives it one"
    return [*record.notes, *[untimed] * (not record.is_timed)]


def notes_json(reading: "Reading") -> list[dict[str, Any]]:
    """What was assumed, and of which stations."""
    codes: dict[str, dict[str, None]] = {}
    for record in reading.records:
        for note in notes_of(record):
            codes.setdefault(note, {})[record.code] = None
    return [{"note": note, "codes": list(these)} for note, these in codes.items()]


def warn_of_clocks(clocks: Sequence[dict[str, Any]]) -> None:
    for each in clocks:
        way = f"{abs(each['offset_s']):,.1f} s {'ahead' if each['offset_s'] > 0 else 'behind'}"
        outcome = (
            "its times are corrected" if each["corrected"] else "its times are left as they are"
        )
        feedback.warn(f"station {each['code']}: its clock was {way}, {each['evidence']}; {outcome}")
