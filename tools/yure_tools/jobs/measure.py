"""`yure.measure`."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yure_aggregator.errors import InputError
from yure_aggregator.tables.csv_text import format_csv
from yure_edge.settings import MAX_RATE_HZ, MIN_RATE_HZ
from yure_sim.records.record import Record
from yure_sim.replay import measure as measuring
from yure_sim.replay.clocks import wrong_clocks
from yure_tools.jobs import feedback
from yure_tools.jobs.checks import check_range, make_folder
from yure_tools.jobs.inputs import PathLike, Stations
from yure_tools.jobs.read import Records, RecordSource, reading_of
from yure_tools.jobs.records import notes_json, problems_json, warn_of_clocks
from yure_tools.jobs.results import Result, Shaking, shaking_of
from yure_tools.report.common.words import count
from yure_tools.report.earthquakes.engineering import row_of, spectra_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Measurements(Result):
    """What a node makes of each record. It plots the strongest records with their picks."""

    _records: list[Record]

    @property
    def stations(self) -> list[Shaking]:
        """One for each record."""
        return shaking_of(self._json["stations"])

    @cached_property
    def engineering(self) -> list[dict[str, Any]]:
        """For each record, its row of measures.csv: spectra, Arias intensity, CAV and so on."""
        rows = []
        with feedback.step("Response spectra", len(self._records)) as advance:
            for record, station in zip(self._records, self._json["stations"], strict=True):
                rows.append(row_of(record, station))
                advance()
        return rows

    def __repr__(self) -> str:
        top = max(self.stations, key=lambda station: station.pga_gal or 0)
        peak = f"; the greatest PGA is {top.pga_gal:.4g} gal, at {top.code}" if top.pga_gal else ""
        return f"<Measurements of {count(len(self._records), 'record')}{peak}>"

    def _draw(self) -> "Figure":
        from yure_tools.report.earthquakes.waveforms import station_panels

        return station_panels(self._records, self._json["stations"])


def measure(
    records: "RecordSource | Records",
    stations: "Stations | None" = None,
    *,
    rate_hz: float | None = None,
    alarm: float | None = None,
    out: PathLike | None = None,
    figures: bool = True,
) -> Measurements:
    """Run the node alone on records: picks, peaks and seismic intensity.

    `records` and `stations` are as for `read`, or `records` is what it returned. `rate_hz`
    resamples them first, as a slower sensor would. With a JMA intensity for the `alarm`, each
    station says when its own alarm would ring. A folder `out` gets measures.csv and any `figures`.
    """
    check_options(rate_hz, alarm)
    reading, _ = reading_of(records, stations)
    warn_of_clocks(clocks := wrong_clocks(reading.records))
    if out:
        make_folder(Path(out))
    sampled = [record.resampled(rate_hz) if rate_hz else record for record in reading.records]
    with feedback.step("Measuring", len(sampled)) as advance:
        document = {
            "stations": measuring.measure(sampled, advance, alarm),
            "problems": problems_json(reading.problems),
            "notes": notes_json(reading),
            "clocks": clocks,
        }
    result = Measurements(sampled, _json=document)
    if out:
        rows, table = result.engineering, Path(out, "measures.csv")
        table.write_text(format_csv(rows[0], (row.values() for row in rows)), encoding="utf-8")
        result.files.append(table)
    if out and figures:
        result._write_figure(Path(out, "measure.png"))
        result._write_figure(Path(out, "spectra.png"), lambda: spectra_figure(rows))
    return result


def check_options(rate_hz: float | None, alarm: float | None) -> None:
    if alarm is not None:
        check_range("--alarm", alarm, 0.5, 7)
    if rate_hz is not None and not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        cause = f"{rate_hz:g} Hz is outside a node's {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
        raise InputError("--rate", cause)
