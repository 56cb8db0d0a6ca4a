"""`yure measure`."""

import os
from typing import Annotated

import typer

from yure_shared import intensity
from yure_tools.cli.common import console
from yure_tools.cli.common.groups import ReadingHints, with_groups
from yure_tools.cli.common.options import DEFAULT_OUT, Borehole, Figures, Json, Out, Paths, Stations

_HEADINGS = (
    "Station",
    "P, UTC",
    "S, UTC",
    "PGA, gal",
    "PGV, cm/s",
    "A, µm",
    "Real-time",
    "JMA",
    "MMI",
)


@with_groups
def measure(
    paths: Paths,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Resample first, as a slower sensor would.")
    ] = None,
    alarm: Annotated[
        float | None,
        typer.Option(
            metavar="L", help="Say when each node's own alarm for JMA intensity L would ring."
        ),
    ] = None,
    stations: Stations = None,
    borehole: Borehole = False,
    out: Out = DEFAULT_OUT,
    figures: Figures = True,
    json: Json = False,
    hints: ReadingHints = None,
) -> None:
    """Measure records: picks, peaks, seismic intensity and response spectra."""
    from yure_tools.jobs import measure as job
    from yure_tools.jobs.read import Records, load_records

    job.check_options(rate, alarm)
    records = Records(*load_records(paths, stations, borehole, hints))
    # With --no-figures it also runs in a folder that cannot be written to.
    can_write = figures or out != DEFAULT_OUT or os.access(out if out.exists() else ".", os.W_OK)
    folder = out if can_write else None
    result = job.measure(records, rate_hz=rate, alarm=alarm, out=folder, figures=figures)
    if json:
        console.print_json(result.to_json())
    else:
        headings = _HEADINGS + ("Alarm, UTC",) * (alarm is not None)
        console.print_table(headings, map(_row, result.to_json()["stations"]))
    console.say_written(result.files)


def _row(station: dict) -> tuple[str, ...]:
    def first(phase: str) -> str:
        times = [pick["time"][11:22] for pick in station["picks"] if pick["phase"] == phase]
        return (times[0] + " …" * (len(times) > 1)) if times else "-"

    official = station["jma_intensity"]
    flags = "".join(f" ({flag})" for flag in ("clipped", "damaged", "tilted") if station[flag])
    return (
        station["code"] + flags,
        first("P"),
        first("S"),
        console.number(station["pga_gal"], ".4g"),
        console.number(station["pgv_cms"], ".3g"),
        console.number(station["displacement_um"], ",.0f"),
        console.number(station["intensity"], ".2f"),
        "-"
        if official is None
        else f"{intensity.reported(official):.1f} ({intensity.class_of(official)})",
        console.number(station["mercalli"], ".1f"),
        *([(station["alarm_time"] or "")[11:22] or "-"] if "alarm_time" in station else []),
    )
