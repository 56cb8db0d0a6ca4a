"""Read the records, stores or table of spectra that a study of sites is given."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from yure_aggregator.errors import InputError
from yure_aggregator.estimation.traveltime.table import TravelTimes
from yure_aggregator.geography import Station
from yure_aggregator.offline.common.reporting import Reporter, errors_in
from yure_aggregator.offline.site import input_tables
from yure_aggregator.offline.site.spectra import Earthquake, Spectra, joined, masked
from yure_aggregator.offline.site.spectra_files import is_spectra, read_spectra
from yure_aggregator.store.store import FILE_NAME, Store
from yure_aggregator.tables.stations import read_stations
from yure_sim.records.hints import Unit
from yure_sim.records.record import Record
from yure_tools.studies import recorded, sites, windows
from yure_tools.studies.recorded import RecordedEvent


def store_at(path: Path) -> Path | None:
    file = path / FILE_NAME if path.is_dir() else path
    if not file.is_file():
        return None
    with file.open("rb") as stream:
        return file if stream.read(15) == b"SQLite format 3" else None


class Inputs:
    """The user's paths, read one at a time. Records that are not used are named in `left_out`.

    `read` gives a path's records; its second argument says that they have been read before.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        events: Path | None,
        *,
        read: Callable[[Path, bool], list[Record]],
        stations: Path | None,
        times: TravelTimes,
        within_km: float,
        unit: Unit | None,
        reporter: Reporter,
    ) -> None:
        for path in paths:
            if not path.exists():
                raise InputError(path, "no such file or folder")
        self.paths, self._read, self._table = list(dict.fromkeys(paths)), read, stations
        self.times, self.within_km, self._unit, self.reporter = times, within_km, unit, reporter
        self.left_out: windows.LeftOut = defaultdict(list)
        #: The earthquakes that have records, by id.
        self.earthquakes: dict[str, Earthquake] = {}
        self._catalogue = None if events is None else _catalogue(events)
        self._found: dict[Path, list[Earthquake]] = {}

    def _known_stations(self) -> dict[str, Station]:
        return read_stations(self._table, self.reporter.warn) if self._table else {}

    def _each_path(self) -> Iterator[Path]:
        for k, path in enumerate(self.paths, 1):
            self.reporter.status(f"{k} of {len(self.paths)}: {path}")
            yield path

    def solved_events(self) -> Iterator[RecordedEvent]:
        seen: set[str] = set()
        for path in self._each_path():
            before = len(seen)
            for each in self._solved_at(path):
                if each.event["id"] not in seen:
                    seen.add(each.event["id"])
                    yield each
            if len(seen) == before:
                self.reporter.warn(f"{path}: no further earthquake is found here")

    def _solved_at(self, path: Path) -> Iterator[RecordedEvent]:
        if file := store_at(path):
            with Store(file) as store:
                yield from recorded.stored_events(store, self._known_stations())
        else:
            yield from self._replayed(self._read(path, path in self._found))

    def _replayed(self, these: Sequence[Record]) -> list[RecordedEvent]:
        with self.reporter.stage("Locating"):
            return list(recorded.replayed_events(these, self.times))

    def _recorded(self, path: Path) -> Iterator[tuple[Earthquake, list[Record]]]:
        if file := store_at(path):
            known = self._known_stations()
            with Store(file) as store:
                for event in recorded.main_shocks(store.events()):
                    reading = recorded.stored_waveforms(store, event["id"], known)
                    for problem in () if path in self._found else reading.problems:
                        self.reporter.warn(problem)
                    listed = (e for e in self._catalogue or () if e.id == event["id"])
                    yield next(listed, recorded.earthquake_of(event)), reading.records
            self._found[path] = []
            return
        these = self._read(path, path in self._found)
        if path not in self._found:
            self._found[path] = self._catalogue or [e.earthquake for e in self._replayed(these)]
        for earthquake in self._found[path]:
            yield earthquake, recorded.records_of(earthquake, these)

    def events(self) -> Iterator[list[windows.Windows]]:
        """Each earthquake's windows. A second call reads the files again, without warnings."""
        seen: set[tuple[str, str]] = set()
        for path in self._each_path():
            is_new, is_used = path not in self._found, False
            left_out = self.left_out if is_new else defaultdict(list)
            for event, these in self._recorded(path):
                these = [each for each in these if (each.code, event.id) not in seen]
                seen.update((each.code, event.id) for each in these)
                if these:
                    is_used, self.earthquakes[event.id] = True, event
                    yield windows.cut(event, these, self.times, self.within_km, left_out)
            if is_new and not is_used:
                self.reporter.warn(f"{path}: no further waveform of an earthquake is found here")

    @property
    def is_table(self) -> bool:
        tables = [path for path in self.paths if path.is_file() and is_spectra(path)]
        if tables and len(self.paths) > 1:
            raise InputError(tables[0], "a table of spectra is given alone")
        return bool(tables)

    def spectra(self, regions: Path | None = None, noise: Path | None = None) -> Spectra:
        """The spectra that pass the selection rules of Kawase (2019)."""
        if self.is_table:
            if regions:
                raise InputError("--regions", "is for records; a table has columns km_in_NAME")
            found = self._from_table(noise)
        elif noise:
            raise InputError("--noise", "goes with a table of spectra; records hold their own")
        else:
            areas, parts = input_tables.read_regions(regions) if regions else {}, []
            for event in self.events():
                for each in (each for each in event if each.is_nonlinear):
                    self.left_out[windows.NONLINEAR].append(each.name)
                if weak := [each for each in event if not each.is_nonlinear]:
                    parts.append(windows.spectra_of(weak, areas))
            found = joined(parts) if parts else self._refuse()
        found = sites.selected(found, self.within_km, self.left_out)
        return found if len(found) else self._refuse()

    def _refuse(self) -> Spectra:
        reasons = "".join(f"; {len(names)}: {reason}" for reason, names in self.left_out.items())
        raise InputError(self.paths[0], f"no record can be used{reasons}")

    def _from_table(self, noise: Path | None) -> Spectra:
        with self.reporter.stage("Reading"):
            found = self._in_gal(self.paths[0])
            floors = self._in_gal(noise) if noise else None
        with errors_in(noise):
            found = found if floors is None else masked(found, floors)
        self.earthquakes = {each.id: each for each in self._catalogue or ()}
        return found

    def _in_gal(self, path: Path) -> Spectra:
        found, stated = read_spectra(path)
        if (unit := Unit.parse(stated) if stated else self._unit) is None:
            lack = f"its units {stated} are unknown" if stated else "it states no units"
            raise InputError(path, f"{lack}; give those of the waveforms with --units, such as m/s")
        to_gal = abs(unit.size) * (2 * np.pi * found.hz) ** unit.is_velocity
        gain = np.log10(to_gal, dtype=np.float32)
        return replace(found, logs={kind: logs + gain for kind, logs in found.logs.items()})


def _catalogue(path: Path) -> list[Earthquake]:
    if file := store_at(path):
        with Store(file) as store:
            return [recorded.earthquake_of(e) for e in recorded.main_shocks(store.events())]
    return input_tables.read_earthquakes(path)
