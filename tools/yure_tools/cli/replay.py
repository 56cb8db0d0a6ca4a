"""`yure replay` and `yure demo`."""

import math
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from yure_aggregator.errors import InputError
from yure_tools.cli import options
from yure_tools.cli.options import (
    DEFAULT_OUT,
    Borehole,
    Figures,
    Json,
    Model,
    Out,
    Paths,
    Sites,
    Stations,
)

Speed = Annotated[
    str | None,
    typer.Option(metavar="max|N", help="N times real time. Default: max, or 1 with --dashboard."),
]
Dashboard = Annotated[bool, typer.Option("--dashboard", help="Show it live in a browser.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The dashboard's; 0 for any free one.")]
Broker = Annotated[
    str | None,
    typer.Option(metavar="URL", help="mqtt://user:password@host:port. Default: an embedded one."),
]


class Formula(StrEnum):
    SLANT = "slant"
    TSUBOI = "tsuboi"


def replay(
    paths: Paths,
    stations: Stations = None,
    speed: Speed = None,
    broker: Broker = None,
    out: Out = DEFAULT_OUT,
    model: Model = None,
    sites: Sites = None,
    magnitude: Annotated[
        Formula, typer.Option(help="Tsuboi's formula for any depth, or as published (to 60 km).")
    ] = Formula.SLANT,
    deep_table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Tsuboi to 60 km, and this depth_km,distance_km,k below."
        ),
    ] = None,
    borehole: Borehole = False,
    dashboard: Dashboard = False,
    port: Port = 8080,
    figures: Figures = True,
    json: Json = False,
) -> None:
    """Play records through virtual nodes and a broker, and locate and size what they felt."""
    from yure_aggregator.files.models import read_deep_table
    from yure_aggregator.magnitude import formulas
    from yure_tools.cli.playback import Playback

    playback = Playback(
        _parse_speed(speed, dashboard), broker, out, figures, json, port if dashboard else None
    )
    formula: formulas.Formula = formulas.tsuboi_slant
    if deep_table:
        formula = read_deep_table(deep_table)
    elif magnitude is Formula.TSUBOI:
        formula = formulas.tsuboi
    times, places = options.load_model(model), options.load_sites(sites)
    reading = options.load_records(paths, stations, borehole, placed=True)
    headers = {record.header for record in reading.records if record.header}
    reference = ("In the records' headers", asdict(headers.pop())) if len(headers) == 1 else None
    playback.play(reading, ", ".join(map(str, paths)), reference, places, times, formula, model)


def demo(
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives other noise and sites.")] = 1,
    speed: Speed = None,
    broker: Broker = None,
    out: Out = DEFAULT_OUT,
    dashboard: Dashboard = False,
    port: Port = 8080,
    figures: Figures = True,
    json: Json = False,
) -> None:
    """Replay a synthetic M7 and watch its fault grow. It needs no file and no network."""
    from yure_sim.records.reading import Reading
    from yure_sim.scenario.demo import SITES, SOURCE, demo_records
    from yure_tools.cli.playback import Playback

    playback = Playback(
        _parse_speed(speed, dashboard), broker, out, figures, json, port if dashboard else None
    )
    reference = ("The synthetic source", asdict(SOURCE) | {"corners": SOURCE.corners()})
    playback.play(Reading(demo_records(seed)), f"Synthetic demo, seed {seed}", reference, SITES)


def _parse_speed(text: str | None, is_watched: bool) -> float | None:
    if text is None:
        return 1.0 if is_watched else None
    if text.lower() == "max":
        return None
    try:
        speed = float(text.lower().removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not 0 < speed < math.inf:
        raise InputError("--speed", f"{text!r} is neither max nor a positive number")
    return speed
