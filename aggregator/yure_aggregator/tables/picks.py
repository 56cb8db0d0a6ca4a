"""Picks, from a table or from another program's file. See docs/reference/formats.md."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from yure_aggregator.errors import InputError
from yure_aggregator.estimation.location.hypocentre import Pick
from yure_aggregator.tables.numerals import value_of
from yure_aggregator.tables.row import Row
from yure_aggregator.tables.stationxml import plain_xml
from yure_aggregator.tables.table import MissingColumnsError, read_rows
from yure_aggregator.tables.text import read_text

#: Picks by their event, which is None where the file names none.
Groups: TypeAlias = dict[str | None, list[Pick]]
_Found: TypeAlias = Iterator[tuple[str | None, Pick]]

_FIRST_ARRIVAL = re.compile(r"[IE]?([PS])[GNB*1]?")
# Station, instrument, component, onset, phase, first motion, date, hour and minute, and seconds.
_NONLINLOC = re.compile(r"^ *(\S+[ \t]+){6}\d{8}[ \t]+\d{1,4}[ \t]+[\d.]+[ \t]+GAU\b", re.M)
_HYPODD = re.compile(r"\s*#[ \t]*\d{4}([ \t]+[-\d.]+){9}")


def read_picks(path: Path) -> Groups:
    """Pg, Pn and Pb are all P, and likewise for S."""
    text = read_text(path)
    if text.lstrip().startswith("<"):
        kind = "QUAKEML" if "quakeml" in text[:4000].lower() else "SCML"
        found = _from_obspy(plain_xml(text.encode(), path), kind, path)
    elif _HYPODD.match(text):
        found = _from_obspy(re.sub(r"(?m)^\s+", "", text).encode(), "HYPODDPHA", path)
    elif _NONLINLOC.search(text[:20_000]):
        found = _from_nonlinloc(text, path)
    else:
        found = _from_table(text, path)
    groups: Groups = {}
    for event, pick in found:
        groups.setdefault(event, []).append(pick)
    if not groups:
        raise InputError(path, "no picks")
    return groups


def with_codes_of(groups: Groups, codes: Iterable[str]) -> Groups:
    """Pickers name a station as NET.STA.LOC.CHA or as STA, and so do lists of stations."""
    known, by_station = set(codes), dict[str, list[str]]()
    for code in known:
        by_station.setdefault(_station_part(code), []).append(code)

    def listed(code: str) -> str:
        alike = by_station.get(station := _station_part(code), [])
        spellings = (code, ".".join(code.split(".")[:2]), station)
        fitting = [
            each
            for each in alike
            if code == station or each.partition(".")[0] == code.partition(".")[0]
        ]
        only = fitting[0] if len(fitting) == 1 else code
        return next((each for each in spellings if each in known), only)

    return {
        event: [replace(pick, station=listed(pick.station)) for pick in picks]
        for event, picks in groups.items()
    }


def _station_part(code: str) -> str:
    return code.split(".")[1] if "." in code else code


def _from_table(text: str, path: Path) -> _Found:
    """A row is one pick, or else has a column each for P and S."""
    optional = ("sigma_s", "event")
    try:
        for row in read_rows(text, path, ("code", "phase", "time"), optional):
            if not (phase := _phase(row.text("phase"))):
                raise row.error(f"phase {row.text('phase')[:20]!r} is neither P nor S")
            yield _event(row), _pick(row, phase, "time")
    except MissingColumnsError as error:
        try:
            rows = list(read_rows(text, path, ("code", "p_time"), ("s_time", *optional)))
        except MissingColumnsError:
            raise error from None
        for row in rows:
            for phase, column in (("P", "p_time"), ("S", "s_time")):
                if not row.is_blank(column):
                    yield _event(row), _pick(row, phase, column)


def _phase(name: str) -> str | None:
    match = _FIRST_ARRIVAL.fullmatch(name.upper())
    return match[1] if match else None


def _event(row: Row) -> str | None:
    cell = row.cells.get("event", "")
    return None if row.is_blank("event") or cell == "(1)" or value_of(cell) == -1 else cell


def _pick(row: Row, phase: str, column: str) -> Pick:
    sigma_s = Pick.sigma_s if row.is_blank("sigma_s") else row.number("sigma_s", 0, 60)
    return Pick(row.code(), phase, row.time_s(column), sigma_s)


def _from_nonlinloc(text: str, path: Path) -> _Found:
    """ObsPy only writes these. A blank line ends an event, and a prior weight of 0 drops a pick."""
    event, has_picks = 1, False
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split(">")[0].split()
        if not words or words[0] == "END_NLLOC":
            event, has_picks = event + has_picks, False
        elif words[0][0] != "#" and _NONLINLOC.match(line) and len(words) > 10:
            code, name, day, clock, second, sigma = (words[k] for k in (0, 4, 6, 7, 8, 10))
            cells = {"code": code, "time": f"{day}T{clock:0>4}00", "second": second}
            cells |= {"sigma_s": sigma, "weight": (words[14:] or ["1"])[0]}
            row, has_picks = Row(str(path), number, cells, False), True
            sigma_s = row.number("sigma_s")
            if (phase := _phase(name)) and row.number("weight") > 0 and sigma_s <= 60:
                time_s = row.time_s("time") + row.number("second", 0, 86_400)
                yield str(event), Pick(row.code(), phase, time_s, _sigma_s(sigma_s))
        elif has_picks and words[0][0] != "#" and not re.match("END_|PUBLIC_ID", words[0]):
            raise InputError(path, f"line {number} is no whole NonLinLoc pick")


def _from_obspy(content: bytes, kind: str, path: Path) -> _Found:
    import obspy

    try:
        with warnings.catch_warnings(action="ignore"):
            catalogue = obspy.read_events(io.BytesIO(content), format=kind)
    except Exception as error:  # ObsPy raises every kind, Exception included
        raise InputError(path, f"truncated or unreadable {kind}: {str(error)[:120]}") from None
    names = [re.split("[/=]", str(event.resource_id))[-1][:64] for event in catalogue]
    if len(set(names)) < len(names) or not all(names):
        names = [str(k + 1) for k in range(len(names))]
    for name, event in zip(names, catalogue, strict=True):
        origin = event.preferred_origin() or next(iter(event.origins), None)
        arrivals = {str(each.pick_id): each for each in (origin.arrivals if origin else ())}
        for pick in _used_picks(event.picks, arrivals):
            yield name, pick


def _used_picks(picks: Iterable[Any], arrivals: Mapping[str, Any]) -> Iterator[Pick]:
    """Those that the event's origin used, or all if it lists none."""
    for pick in picks:
        arrival, where = arrivals.get(str(pick.resource_id)), pick.waveform_id
        is_used = arrival.time_weight != 0 if arrival is not None else not arrivals
        phase = _phase(str((arrival is not None and arrival.phase) or pick.phase_hint))
        if is_used and phase and pick.time and where and pick.evaluation_status != "rejected":
            code = ".".join(filter(None, (where.network_code, where.station_code)))
            sigma_s = _sigma_s(pick.time_errors and pick.time_errors.uncertainty)
            yield Pick(code, phase, pick.time.timestamp, sigma_s)


def _sigma_s(stated: float | None) -> float:
    return stated if stated and 0 < stated <= 60 else Pick.sigma_s
