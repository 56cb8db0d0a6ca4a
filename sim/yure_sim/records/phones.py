"""The exports of phyphox and Sensor Logger: a folder with a table for each of a phone's sensors."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import PurePath

from yure_aggregator.errors import InputError
from yure_aggregator.tables.table import read_rows
from yure_shared.messages import MAX_CODE_CHARS
from yure_sim.records import plain
from yure_sim.records.hints import Hints, Unit
from yure_sim.records.record import Record
from yure_sim.records.scaling import Scale

# Best first. Those that keep gravity have been through the least of the phone's own filtering.
_ACCELERATIONS = (
    "totalacceleration",
    "rawdata",
    "accelerometeruncalibrated",
    "accelerometer",
    "accelerationwithg",
    "linearacceleration",
    "linearaccelerometer",
    "accelerationwithoutg",
)
_OTHER_SENSORS = re.compile(
    "gravity|gyroscope|magnetometer|orientation|barometer|location|microphone|compass|pedometer"
    "|light|pressure|proximity|battery|brightness|network|annotation|metadata|activity"
)
_PHYPHOX = re.compile(r"(?i)time \(s\)\W+(linear )?acceleration x")
_CLOCK = re.compile(r"(?i)event\W+experiment time\W+system time")
_IN_SI = Scale(Unit(100.0), "m/s2, as the app writes")


class Exports:
    """Gathered from many files, in any order."""

    def __init__(self) -> None:
        self._tables: dict[PurePath, dict[str, plain.Table]] = {}
        self._zeros_us: dict[PurePath, list[int]] = {}

    def add(self, head: str, texts: Iterable[str], source: str, named: bool, hints: Hints) -> bool:
        """Whether this file is a part of an export, and so has been dealt with."""
        path = PurePath(re.sub(r"(?i)(\.zip):", r"\1/", source))
        name = re.sub("[^a-z]", "", path.stem.lower())
        is_export = "seconds_elapsed" in head[:200] or _PHYPHOX.search(head[:200])
        if _CLOCK.search(head[:200]):
            self._zeros_us[path.parent.parent] = _zeros_us("".join(texts), source)
        elif is_export and name in _ACCELERATIONS:
            table = plain.read_table(texts, source, hints)
            self._tables.setdefault(path.parent, {})[name] = table
        elif _OTHER_SENSORS.match(name) or (name, path.parent.name) == ("device", "meta"):
            if named and is_export:
                raise InputError(source, "is no accelerogram; give the accelerometer's table")
            return not named
        elif is_export:  # renamed by its user
            self._tables[path] = {name: plain.read_table(texts, source, hints)}
        else:
            return False
        return True

    def assemble(self, hints: Hints) -> Iterator[Record | InputError]:
        """A phone's code is its folder's name."""
        for folder, tables in self._tables.items():
            filled = [name for name in _ACCELERATIONS if name in tables and tables[name].parts]
            table = tables[filled[0]] if filled else next(iter(tables.values()))
            code = (re.sub(r"(?i)\.(zip|csv|tsv|txt)$", "", folder.name) or "phone")[
                :MAX_CODE_CHARS
            ]
            kind = "Sensor Logger" if "seconds_elapsed" in table.title else "phyphox"
            zeros_us = self._zeros_us.get(folder, [])
            timed = replace(hints, start_us=zeros_us[0]) if zeros_us else hints
            for each in plain.records_of(table, code.strip(), timed, kind, _IN_SI):
                if isinstance(each, Record):
                    paused = ("it was paused, so its times after that are too early",)
                    notes = each.notes + paused * (len(zeros_us) > 1)
                    is_timed = kind != "phyphox" or timed.start_us is not None
                    each = replace(each, notes=notes, is_timed=is_timed)
                yield each


def _zeros_us(text: str, source: str) -> list[int]:
    """For each START in phyphox's time.csv, when its experiment time would have been 0."""
    return [
        round(1e6 * (row.time_s("system_time") - row.number("experiment_time", 0, 1e9)))
        for row in read_rows(text, source, ("event", "experiment_time", "system_time"))
        if row.cells.get("event") == "START"
    ]
