"""`yure plan`."""

import json as jsonlib
import math
from pathlib import Path
from typing import Annotated

import typer

from yure_aggregator.errors import InputError
from yure_aggregator.offline.common.reporting import errors_in
from yure_tools.cli.common import console, options
from yure_tools.cli.common.options import DEFAULT_OUT, Figures, Json, Out, Sensor, check_range
from yure_tools.cli.common.reporter import REPORTER

_MOST_STATIONS = 10_000
_WORDS = {
    "least_magnitude": "Smallest magnitude detected",
    "first_alert_s": "First alert, s after the origin",
    "location_error_km": "Epicentre's error, km",
    "strike_error_deg": "Strike's error, degrees",
}


def plan(
    table: Annotated[Path | None, typer.Argument(metavar="STATIONS", help="code,lat,lon.")] = None,
    stations: Annotated[Path | None, typer.Option(metavar="FILE", help="The same.")] = None,
    sensor: Annotated[Sensor, typer.Option(help="The accelerometer.")] = Sensor.adxl355,
    site_noise: Annotated[float, typer.Option(metavar="GAL", help="A building's own RMS.")] = 0.0,
    magnitude: Annotated[float, typer.Option(metavar="M", help="For the times and errors.")] = 6.5,
    depth: options.Depth = 10.0,
    delay: Annotated[float, typer.Option(metavar="S", help="How long a message takes.")] = 0.2,
    margin: Annotated[float, typer.Option(metavar="KM", help="Mapped round the stations.")] = 40.0,
    cells: Annotated[int, typer.Option(min=3, max=101, help="Along each side.")] = 25,
    model: options.Model = None,
    out: Out = DEFAULT_OUT,
    figures: Figures = True,
    json: Json = False,
) -> None:
    """Map what a network would detect, how soon it would warn, and how well it would locate."""
    from yure_aggregator.estimation.traveltime.default import default_surface_times
    from yure_sim.planning.maps import performance_maps, square_round
    from yure_sim.planning.outlook import LEAST_STATIONS, Planner
    from yure_sim.planning.sensitivity import DISTANCES_KM, TRIALS, measure_sensitivity
    from yure_sim.replay.sensor_model import SENSORS
    from yure_tools.jobs.inputs import load_stations

    if not (path := table or stations):
        raise InputError("STATIONS", "is needed: a table of code,lat,lon")
    places = list(load_stations(path).values())
    if not LEAST_STATIONS <= len(places) <= _MOST_STATIONS:
        raise InputError(path, f"a plan takes {LEAST_STATIONS} to {_MOST_STATIONS:,} stations")
    times = options.load_model(model) or default_surface_times()
    chip = SENSORS[sensor]
    noise_gal = math.hypot(chip.noise_gal, check_range("--site-noise", site_noise, 0, 100))
    check_range("--magnitude", magnitude, 2, 8.5)
    check_range("--depth", depth, 0, min(times.deepest_km, 300))
    check_range("--delay", delay, 0, 60)
    with errors_in(path):
        frame, half_km = square_round(places, check_range("--margin", margin, 1, 500))
    options.make_folder(out)
    with REPORTER.stage("Trying the sensor", TRIALS * len(DISTANCES_KM)) as advance:
        found = measure_sensitivity(chip.rate_hz, noise_gal, depth, times, advance)
    planner = Planner(places, found, times, magnitude, noise_gal, delay)
    maps = performance_maps(planner, frame, half_km, cells, REPORTER)
    head = {"format_version": 1, "sensor": sensor.value, "noise_gal": round(noise_gal, 4)}
    result = {**head, "magnitude": magnitude, "depth_km": depth, "delay_s": delay, "maps": maps}
    (out / "plan.json").write_text(jsonlib.dumps(result) + "\n")
    if figures:
        from yure_tools.report.common.drawing import save
        from yure_tools.report.earthquakes.plan import plan_figure

        save(plan_figure(result, places), out / "plan.png")
    if json:
        console.print_json(result)
    else:
        rows = ((_WORDS[key], *_spread(grid["values"])) for key, grid in maps.items())
        headings = (f"M{magnitude:g}, over the map", "Best", "Median", "Worst", "Covered")
        console.print_table(headings, rows)
    console.say("Wrote " + ", ".join(str(out / n) for n in ["plan.png"] * figures + ["plan.json"]))


def _spread(values: list[list[float | None]]) -> list[str]:
    known = sorted(value for row in values for value in row if value is not None)
    three = [f"{known[at]:.1f}" if known else "-" for at in (0, len(known) // 2, -1)]
    return [*three, f"{len(known) / len(values) ** 2:.0%}"]
