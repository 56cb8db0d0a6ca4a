"""`yure basin fit`, `run` and `column`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from yure_aggregator.errors import InputError
from yure_aggregator.offline.common.reporting import errors_in
from yure_tools.cli.common import console, options
from yure_tools.cli.common.options import DEFAULT_OUT, Case, Cell, Figures, Json, Out, Show, Threads
from yure_tools.cli.common.reporter import REPORTER

if TYPE_CHECKING:
    from yure_aggregator.offline.basin.case_files import BasinInputs

app = typer.Typer(
    no_args_is_help=True, help="A 3-D ground model, and the waves that run through it."
)


@app.command()
def fit(
    case: Case = None,
    show: Show = False,
    out: Out = DEFAULT_OUT,
    figures: Figures = True,
    json: Json = False,
) -> None:
    """Fit the layers' bottoms to surveys, and check sections. With no CASE, list built-in ones."""
    from yure_aggregator.offline.basin.ground_results import GroundFit

    if not (found := _load(case, show, {}, out)):
        return
    with errors_in(case):
        fitted = GroundFit(found)
    fitted.write(out / "surfaces.csv")
    if figures:
        from yure_tools.report.solvers.ground import draw_fit

        draw_fit(found.basin, fitted, out)
    summary = fitted.summary()
    options.write_json(out / "fit.json", summary, json)
    if not json:
        rows = (
            (r["layer"], r["kind"], str(r["count"]), f"{r['mean_m']:+.0f}", f"{r['rms_m']:.0f}")
            for r in summary["residuals"]
        )
        console.print_table(("Bottom of", "Survey", "Rows", "Fit less survey, m", "RMS, m"), rows)
        for k, each in enumerate(summary["sections"], 1):
            misfits = ", ".join(f"{name} {value:.3g}" for name, value in each.items())
            console.out.print(f"Section {k}: {misfits or 'no data'}")
    console.say(f"Wrote surfaces.csv, fit.json{' and figures' * figures} in {out}")


@app.command()
def run(
    case: Case = None,
    cell: Cell = None,
    duration: Annotated[float | None, typer.Option(metavar="S")] = None,
    time_step: Annotated[float | None, typer.Option(metavar="S")] = None,
    threads: Threads = None,
    save_every: Annotated[float, typer.Option(min=0, metavar="S", help="For the checkpoint.")] = 60,
    check: Annotated[bool, typer.Option("--check", help="Only say what it would take.")] = False,
    show: Show = False,
    out: Out = DEFAULT_OUT,
    figures: Figures = True,
    json: Json = False,
) -> None:
    """Run its sources' waves through it. The same command again takes up where it stopped."""
    from yure_aggregator.offline.basin import run as solver
    from yure_aggregator.offline.basin.setup import edge_warnings, prepare
    from yure_aggregator.offline.common.limits import free_bytes
    from yure_sim.records.plain import write_records
    from yure_sim.scenario.broadband import records_of

    changes = {"cell_m": cell, "duration_s": duration, "time_step_s": time_step}
    if not (found := _load(case, show, changes, out)):
        return
    options.use_threads(threads)
    basin, checkpoint = found.basin, out / "checkpoint.npz"
    with errors_in(case):
        setting = prepare(basin, free_bytes())
        grid, top_hz, summary = setting.grid, setting.highest_hz, solver.cost_of(basin, setting)
        console.say(
            f"Trustworthy up to {top_hz:.3g} Hz. {grid.x.count} × {grid.y.count} × "
            f"{grid.z.count} cells, {setting.count:,} steps of {setting.dt_s:.3g} s, "
            f"{summary['memory_bytes'] / 1e9:.2f} GB."
        )
        for warning in edge_warnings(setting):
            console.warn(f"{case}: {warning}")
        if check:
            if json:
                console.print_json(summary)
            return
        done = solver.simulate(basin, setting, checkpoint, save_every, REPORTER)
        columns_ms = solver.velocity_1d_ms(basin, setting, REPORTER)
    with REPORTER.stage("Writing"):
        solver.write(basin, done, columns_ms, out / "result.npz")
        if basin.sites:
            made = records_of(basin, setting.times_s, done.velocity_ms, top_hz)
            write_records(out / "records", made)
        if figures:
            from yure_tools.report.solvers import shaking

            shaking.draw_all(basin, done, columns_ms, out)
    peaks = solver.station_peaks(basin, done, columns_ms)
    options.write_json(out / "result.json", summary | {"stations": peaks}, json)
    if basin.sites and not json:
        rows = ([s["code"], f"{s['bedrock_m']:.0f}", *_last_two(s)] for s in peaks)
        console.print_table(("Station", "Bedrock, m", "Peak velocity, cm/s", "By 1-D theory"), rows)
    replay = f" Next: yure replay {out / 'records'}" * bool(basin.sites)
    console.say(f"Wrote SYNTHETIC shaking, good to {top_hz:.3g} Hz, in {out}.{replay}")
    checkpoint.unlink(missing_ok=True)


@app.command()
def column(
    case: Case = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NORTH,EAST", help="In metres. Default: each station."),
    ] = None,
    out: Out = DEFAULT_OUT,
    figures: Figures = True,
    json: Json = False,
) -> None:
    """The 1-D SH response of the sediments under a place."""
    from yure_aggregator.offline.basin.ground_results import write_columns

    if not (found := _load(case, False, {}, out)):
        return
    basin, limits = found.basin, found.basin.case.domain.spans_m
    places = {text: options.parse_numbers("--at", text, *limits) for text in at or ()}
    places = places or {site.code: [site.north_m, site.east_m] for site in basin.sites}
    if not places:
        raise InputError("--at", "is needed, since the case has no stations")
    gains, sites = write_columns(basin, places, out / "column.csv")
    if figures:
        from yure_tools.report.solvers.ground import draw_columns

        draw_columns(gains, out / "column.png")
    options.write_json(out / "column.json", {"format_version": 1, "sites": sites}, json)
    if not json:
        table = ([s["site"], f"{max(s['bottoms_m'], default=0):.0f}", *_last_two(s)] for s in sites)
        console.print_table(("Site", "Bedrock, m", "First peak, Hz", "Its amplification"), table)
    console.say(f"Wrote column.csv, column.json{', column.png' * figures} in {out}")


def _load(case: str | None, show: bool, changes: dict[str, Any], out: Path) -> "BasinInputs | None":
    from yure_aggregator.offline.basin.case_files import CASES, read_basin

    if case is None or show:
        options.show_cases(CASES, case)
        return None
    with REPORTER.stage("Fitting the ground"):
        found = read_basin(case, changes)
    options.make_folder(out)
    if found.basin.case.synthetic:
        console.say("SYNTHETIC: no one surveyed this ground.", "magenta")
    for warning in found.warnings:
        console.warn(warning)
    return found


def _last_two(row: dict[str, Any]) -> list[str]:
    return [console.number(value, ".3g") for value in list(row.values())[-2:]]
