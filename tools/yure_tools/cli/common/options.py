"""Options that several commands share, and the reading of what they name."""

import json
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from yure_aggregator.broker_address import Address
from yure_aggregator.errors import InputError
from yure_shared import messages, topics
from yure_tools.cli.common import console
from yure_tools.jobs.checks import check_file_names as check_file_names
from yure_tools.jobs.checks import check_range as check_range
from yure_tools.jobs.checks import make_folder as make_folder
from yure_tools.jobs.checks import parse_moment as parse_moment
from yure_tools.jobs.inputs import load_model as load_model

if TYPE_CHECKING:
    from yure_aggregator.config import Config
    from yure_aggregator.offline.common.cases import Cases

DEFAULT_OUT = Path("yure-out")

Paths = Annotated[
    list[Path], typer.Argument(metavar="PATH...", help="Record files, folders or archives.")
]
Stations = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A table of code,lat,lon[,elevation_m,vs30], or StationXML."),
]
Model = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Layers (CSV, .nd, .tvel), or travel times.")
]
Sites = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="CSV of code,lat,lon[,vs30]: places to forecast for."),
]
Calibrated = Annotated[
    Path | None,
    typer.Option(
        "--calibration", metavar="FILE", help="Stations' terms, from `yure site calibrate`."
    ),
]
Faults = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Mapped faults as GeoJSON lines, to guide the fault line."),
]
GroundMotion = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="The ground-motion model: auto, si-midorikawa, boore-2014 or abrahamson-2016.",
    ),
]
Epicenter = Annotated[str, typer.Option(metavar="LAT,LON", help="In degrees.")]
Magnitude = Annotated[float, typer.Option(metavar="M", help="From 3 to 9.8.")]
Depth = Annotated[float, typer.Option(metavar="KM", help="The hypocentre's depth.")]
Code = Annotated[str, typer.Argument(metavar="CODE", help="The station's code.")]
Broker = Annotated[
    str | None,
    typer.Option(
        metavar="URL", envvar="YURE_BROKER", help="mqtt://user:password@host:port, or mqtts://."
    ),
]
Server = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="In place of --broker: the TOML file of `yure serve`."),
]
ConfigFile = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", envvar="YURE_CONFIG", help="The service's TOML file."),
]
Ca = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The authority of the broker's certificate.")
]
Exercise = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use this drill's topics, and not the live ones.")
]
AlertSite = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The server's site whose alerts also ring the node's alarm."),
]
Key = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        envvar="YURE_UPDATE_KEY",
        help="The key that signs updates. Default: update.key in the server's state folder, "
        "or else in ~/.config/yure.",
    ),
]
Borehole = Annotated[bool, typer.Option("--borehole", help="Use KiK-net's downhole sensors.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")]
Figures = Annotated[bool, typer.Option(help="Draw the figures.")]
Case = Annotated[
    str | None, typer.Argument(metavar="CASE", help="A TOML file, or a built-in case's name.")
]
Cell = Annotated[float | None, typer.Option(metavar="M", help="The cells' size.")]
Show = Annotated[bool, typer.Option("--show", help="Print the case's file, to copy.")]
Threads = Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: every core.")]


class Sensor(StrEnum):
    adxl355 = "adxl355"
    lsm6dso = "lsm6dso"
    mpu6050 = "mpu6050"


def use_threads(count: int | None) -> None:
    import numba

    if count:
        numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))


def show_cases(cases: "Cases", name: str | None) -> None:
    """Print that case's file, or else a list of the built-in ones."""
    from yure_aggregator.tables.text import read_text

    if name:
        print(read_text(cases.path_of(name)), end="")
    else:
        console.print_table(("Case", "What it is"), cases.built_in().items())


def parse_numbers(option: str, text: str | None, *ranges: tuple[float, float]) -> list[float]:
    try:
        pairs = list(zip(map(float, text.split(",")), ranges, strict=True)) if text else []
    except ValueError:
        raise InputError(option, f"takes {len(ranges)} numbers, with commas between") from None
    return [check_range(option, value, *limits) for value, limits in pairs]


def write_json(path: Path, document: Any, is_printed: bool) -> None:
    path.write_text(json.dumps(document, indent=1, allow_nan=False) + "\n")
    if is_printed:
        console.print_json(document)


def check_code(code: str) -> str:
    if not messages.is_code(code):
        raise InputError("CODE", f"has 1 to {messages.MAX_CODE_CHARS} printable characters")
    return code


def load_config(path: Path | None, changes: dict[str, Any] | None = None) -> "Config":
    from yure_aggregator import config

    return config.load(path, changes or {})


def parse_broker(url: str | None, ca: Path | None) -> Address:
    if url is None:
        raise InputError("--broker", "is needed, or else --server")
    address = Address.parse(url)
    if ca and not address.tls:
        raise InputError("--ca", "is for TLS; start the broker's URL with mqtts://")
    return replace(address, ca_file=ca)


def find_network(
    broker: str | None, server: Path | None, ca: Path | None, exercise: str | None
) -> tuple[Address, str, "Config | None"]:
    """The broker, the root of the topics, and the server's configuration if it was named."""
    from yure_aggregator.service.security.addresses import own_addresses

    if server:
        service = load_config(server)
        return own_addresses(service)[0], service.root, service
    root = topics.exercise_root(exercise) if exercise else topics.LIVE_ROOT
    return parse_broker(broker, ca), root, None


def check_alert_site(name: str | None, service: "Config") -> None:
    names = [site.name for site in service.sites]
    if name is not None and name not in names:
        known = ", ".join(names[:10]) or "none"
        raise InputError("--alert-site", f"the server has no site {name!r}; it has {known}")


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """From NAME=VALUE. A value is JSON if it can be, and otherwise text."""
    parsed = {}
    for each in assignments:
        name, equals, text = each.partition("=")
        if not (name and equals):
            raise InputError(each, "is not NAME=VALUE")
        try:
            parsed[name] = json.loads(text, parse_constant=str)
        except (ValueError, RecursionError):
            parsed[name] = text
    return parsed


def parse_epicenter(text: str) -> tuple[float, float]:
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise InputError("--epicenter", f"{text!r} is not LAT,LON, such as 34.6,135.0") from None
    return lat, lon


def parse_place(place: str | None, option: str = "--place") -> dict[str, float]:
    if place is None:
        return {}
    try:
        numbers = [float(part) for part in place.split(",")]
        if len(numbers) not in (2, 3):
            raise ValueError
    except ValueError:
        raise InputError(option, f"{place!r} is not LAT,LON, such as 35.68,139.77") from None
    if abs(numbers[0]) > 90:
        raise InputError(option, f"latitude {numbers[0]:g} is beyond 90; are the two swapped?")
    return dict(zip(("lat", "lon", "elevation_m"), numbers, strict=False))
