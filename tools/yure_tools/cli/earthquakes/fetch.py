"""`yure fetch`."""

import json as jsonlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

import typer

from yure_aggregator.errors import InputError
from yure_aggregator.utc import format_time
from yure_tools.cli.common import console, options
from yure_tools.cli.common.options import Json, Out, check_range
from yure_tools.jobs.inputs import source_of
from yure_tools.jobs.records import problems_json

# Data centres ask for no more connections at once than a few.
_CONNECTIONS = 3
_SLOWEST_KMS, _CODA_S = 2.5, 60


def fetch(
    centre: Annotated[
        str,
        typer.Option("--from", metavar="NAME|URL", help="The data centre, such as NCEDC or INGV."),
    ],
    event: Annotated[str | None, typer.Argument(metavar="[ID]", help="In its catalogue.")] = None,
    catalogue: Annotated[
        str | None,
        typer.Option(metavar="NAME|URL", help="Look the ID up here instead, as at USGS."),
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="UTC", help="With no ID: the origin.")] = None,
    epicenter: Annotated[str | None, typer.Option(metavar="LAT,LON", help="With no ID.")] = None,
    radius: Annotated[float, typer.Option(metavar="KM")] = 100.0,
    networks: Annotated[str, typer.Option(metavar="CODES", help="Such as CI,NP.")] = "*",
    channels: Annotated[str, typer.Option(metavar="CODES")] = "?N?,HL?,HH?,EH?,BH?",
    most: Annotated[int, typer.Option(min=1, max=5000, help="The nearest so many stations.")] = 100,
    before: Annotated[float, typer.Option(metavar="S", help="Of record before the origin.")] = 30.0,
    after: Annotated[
        float | None, typer.Option(metavar="S", help="Default: by the radius.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="S", help="For each request.")] = 120.0,
    out: Out = Path("yure-records"),
    json: Json = False,
) -> None:
    """Download an earthquake's records from an FDSN data centre, ready for `yure replay`."""
    from yure_sim.records.fdsn import DataCentre, Epicentre, Sensor

    if bool(event) == bool(time or epicenter) or bool(time) != bool(epicenter):
        raise InputError("ID", "give either that, or both --time and --epicenter")
    check_range("--radius", radius, 1, 2000)
    check_range("--before", before, 0, 3600)
    after = check_range(
        "--after", radius / _SLOWEST_KMS + _CODA_S if after is None else after, 1, 3600
    )
    source = DataCentre(centre, check_range("--timeout", timeout, 1, 3600))
    asked = {"id": event, "time": time, "epicenter": epicenter, "before": before, "after": after}
    _claim(out, asked | {"channels": channels})
    if time and epicenter:
        place = source_of(options.parse_epicenter(epicenter), 10, 5)
        at = Epicentre(options.parse_moment("--time", time), place.lat, place.lon)
    else:
        at = (DataCentre(catalogue, timeout) if catalogue else source).earthquake(event or "", out)
    stations = source.stations(at, radius, networks, channels, most, out)

    def download(sensors: list[Sensor]) -> InputError | None:
        try:
            if not (path := out / f"{sensors[0].name}.mseed").exists():
                source.download(sensors, at.time_s - before, at.time_s + after, path)
        except InputError as error:
            return error
        return None

    with console.progress() as bar, ThreadPoolExecutor(_CONNECTIONS) as pool:
        results = list(
            bar.track(pool.map(download, stations), len(stations), description="Fetching")
        )
    problems = [error for error in results if error]
    fetched = [each[0].name for each, error in zip(stations, results, strict=True) if not error]
    if not fetched:
        raise problems[0]
    for problem in problems:
        console.warn(problem)
    if json:
        found = {"folder": str(out), "lat": at.lat, "lon": at.lon, "time": format_time(at.time_s)}
        console.print_json(found | {"stations": fetched, "problems": problems_json(problems)})
    console.say(f"Fetched {console.count(len(fetched), 'station')}. Next: yure replay {out}")


def _claim(out: Path, request: dict) -> None:
    """The same request again fetches what is missing; another must not mix with its records."""
    options.make_folder(out)
    note, text = out / "fetch.json", jsonlib.dumps(request) + "\n"
    if any(out.glob("*.mseed")) and not (note.is_file() and note.read_text() == text):
        raise InputError(out, "already holds other records; choose another --out")
    note.write_text(text)
