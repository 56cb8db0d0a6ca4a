"""`yure serve`, and the commands that look after its store."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from yure_aggregator.errors import InputError
from yure_tools.cli.common import console, options
from yure_tools.cli.common.options import ConfigFile, Json
from yure_tools.cli.common.reporter import REPORTER

if TYPE_CHECKING:
    from yure_aggregator.config import Config


def serve(
    config: ConfigFile = None,
    init: Annotated[
        str | None,
        typer.Option(
            metavar="HOST",
            help="Only write a configuration, for nodes that reach this machine there.",
        ),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the configuration.")] = False,
    json: Annotated[bool, typer.Option("--json", help="Log as JSON even to a terminal.")] = False,
) -> None:
    """Run the broker, the engine, the store and the dashboard, until stopped."""
    from yure_aggregator.pipeline import setup
    from yure_aggregator.service import logs, service
    from yure_aggregator.service.receivers import Receivers
    from yure_tools.provision.server import write_first_config

    if init is not None:
        write_first_config(path := config or Path("yure.toml"), init)
        console.say(f"Wrote {path}. Next: yure serve --config {path}")
        return
    loaded = options.load_config(config)
    as_json = json or not sys.stderr.isatty()
    if not check:
        logs.configure(as_json)
    run_feeds = _prepare_feeds(loaded, console.warn if check else logs.warn, as_json)
    if check:
        Receivers(loaded)
        setup.pipeline_of(loaded, setup.engine_factory(loaded, warn=console.warn))
        parts = [console.count(len(loaded.sites), "site")]
        parts += [console.count(len(loaded.feeds), "feed")] * bool(loaded.feeds)
        console.say(f"{config or 'The default'} is sound: {' and '.join(parts)}.")
        return
    service.serve(loaded, run_feeds)


def _prepare_feeds(config: "Config", warn: Callable[[str], None], as_json: bool) -> Any:
    """The feeds' files are read now, so that a bad one stops the server from starting."""
    if not config.feeds:
        return None
    from yure_sim.feeds.metadata import sensors_in_files
    from yure_sim.feeds.worker import run_feeds

    return partial(run_feeds, sensors_in_files(config.feeds, warn), as_json)


def backup(
    target: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
    config: ConfigFile = None,
) -> None:
    """Copy the service's state while it runs. To restore, make the copy its state folder."""
    from yure_tools.provision.server import copy_state

    with REPORTER.stage("Copying"):
        copy_state(options.load_config(config).state, target)
    console.say(f"Wrote {target}, which holds the network's secrets.")


def rerun(
    store: Annotated[
        Path | None, typer.Argument(help="A store or its folder. Default: the service's.")
    ] = None,
    config: ConfigFile = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Such as least_score=18 or model=FILE."),
    ] = None,
    run: Annotated[int | None, typer.Option(min=1, max=2**62, help="Default: the last.")] = None,
    start: Annotated[str | None, typer.Option(metavar="UTC", help="Default: the first.")] = None,
    end: Annotated[str | None, typer.Option(metavar="UTC", help="Default: the last.")] = None,
    json: Json = False,
) -> None:
    """Run stored messages again with other settings. Nothing is changed, and nothing is sent."""
    from yure_aggregator.pipeline.rerun import rerun_as_server
    from yure_aggregator.store.store import FILE_NAME, Store

    loaded = options.load_config(config, options.parse_assignments(assignments or ()))
    path, span_ms = store or loaded.state, dict[str, int]()
    for name, text in (("start", start), ("end", end)):
        if text:
            span_ms[f"{name}_ms"] = round(1000 * options.parse_moment(f"--{name}", text))
    with Store(path / FILE_NAME if path.is_dir() else path) as opened, console.progress() as bar:
        runs = [each["id"] for each in opened.runs()]
        if not runs or run not in (None, *runs):
            raise InputError(opened.path, f"has no run {run or 1}; it has {len(runs)}")
        bar.add_task("Running again", total=None)
        result = rerun_as_server(loaded, opened, run or runs[-1], warn=console.warn, **span_ms)
    if json:
        console.print_json(result)
        return
    console.print_events(result["events"], "Run again, as an exercise")
    console.print_distant(result["distant"])
    console.print_alerts(result["alerts"], "Would have sent, UTC")
