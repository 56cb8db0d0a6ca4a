"""`yure feeds`."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from yure_aggregator.errors import InputError
from yure_tools.cli.common import console, options
from yure_tools.cli.common.options import Json, check_range

# Fewer stations than this locate no earthquake.
_FEWEST = 4


def feeds(
    home: Annotated[str, typer.Option(metavar="LAT,LON", help="Where you are.")],
    radius: Annotated[float, typer.Option(metavar="KM")] = 150.0,
    centre: Annotated[
        str, typer.Option("--from", metavar="NAME|URL", help="The FDSN data centre.")
    ] = "EARTHSCOPE",
    seedlink: Annotated[
        str | None, typer.Option(metavar="URL", help="Its SeedLink server, if Yure does not know.")
    ] = None,
    most: Annotated[int, typer.Option(min=1, max=2000, help="The nearest so many stations.")] = 100,
    config: Annotated[
        Path, typer.Option(metavar="FILE", envvar="YURE_CONFIG", help="It is added to, or made.")
    ] = Path("yure.toml"),
    timeout: Annotated[float, typer.Option(metavar="S", help="For each request.")] = 60.0,
    json: Json = False,
) -> None:
    """Set a server up to stream the open stations round your home, with no sensor of your own."""
    from yure_aggregator.config import Feed
    from yure_aggregator.tables.toml_files import validate
    from yure_sim.feeds.discovery import SEEDLINK_SERVERS, find_stations

    place = options.parse_place(home, "--home")
    at = (
        check_range("--home", place["lat"], -90, 90),
        check_range("--home", place["lon"], -180, 180),
    )
    if not (url := seedlink or SEEDLINK_SERVERS.get(centre.upper())):
        raise InputError("--seedlink", f"is needed, unless --from is {', '.join(SEEDLINK_SERVERS)}")
    url = url if "://" in url else f"seedlink://{url}"
    feed = validate(
        Feed,
        {"url": url, "stations": "https://unused"},
        None,
        {"url": "--seedlink", "": "--seedlink"},
    )
    existing = options.load_config(config) if config.exists() else None
    limits = (
        check_range("--radius", radius, 1, 2000),
        most,
        check_range("--timeout", timeout, 1, 3600),
    )
    with console.step("Asking the data centre"):
        found, content = find_stations(centre, feed, at, *limits)
    path = config.with_name(re.sub(r"[^\w.-]", "_", "stations-{}-{}.xml".format(*feed.address)))
    is_known = existing and any(each.stations == str(path.absolute()) for each in existing.feeds)
    if path.exists() and not is_known:
        raise InputError(path, "exists already, and is no feed's; move it away")
    added: dict[str, Any] = {} if is_known else {"feeds": {"url": url, "stations": path.name}}
    if not (existing and existing.sites):
        added["sites"] = {"name": "Home", "lat": at[0], "lon": at[1]}
    text = _with_tables(config, added)
    path.write_bytes(content)
    config.write_text(text, encoding="utf-8")
    stations = [
        {"name": each.name, "distance_km": round(km, 1), "channels": list(each.channels)}
        for km, each in found
    ]
    if json:
        console.print_json({"config": str(config), "file": str(path), "stations": stations})
    else:
        kinds = ("accelerometer", "seismometer")
        rows = [
            (s.name, f"{km:.0f}", " ".join(s.channels), kinds[s.is_velocity]) for km, s in found
        ]
        console.print_table(("Station", "km", "Channels", "Sensor"), rows)
    if len(found) < _FEWEST:
        console.warn(f"an earthquake is located only by {_FEWEST} stations; try a larger --radius")
    console.say(f"Wrote {config} and {path}. Next: yure serve --config {config}")


def _with_tables(config: Path, added: dict[str, dict]) -> str:
    """The file's text, comments and all, with a table added to each of these arrays."""
    import tomli_w

    from yure_aggregator.tables.text import read_text

    text = read_text(config).rstrip("\n") + "\n" if config.exists() else "version = 1\n"
    text += "".join(f"\n[[{name}]]\n{tomli_w.dumps(table)}" for name, table in added.items())
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise InputError(
            config, "write its feeds as [[feeds]], and its sites as [[sites]]"
        ) from None
    return text
