"""The entry point. Bad input ends in one line and exit status 2."""

import io
import os
import signal
import sys
from collections.abc import Callable
from importlib import metadata
from typing import Annotated

import typer

from yure_aggregator.errors import InputError
from yure_tools.cli import bench
from yure_tools.cli.common import console
from yure_tools.cli.earthquakes import (
    events,
    fault,
    fetch,
    inspect,
    locate,
    measure,
    replay,
    scenario,
    score,
)
from yure_tools.cli.network import credentials, drill, feeds, node, plan, provision, remote, serve
from yure_tools.cli.sites import site
from yure_tools.cli.solvers import basin, invert, rupture, scaling
from yure_tools.jobs import feedback

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
command: Callable[..., None]
app.command()(replay.demo)
app.command(cls=score.CommandWithLevels)(replay.replay)
for command in (inspect.inspect, measure.measure, locate.locate, events.events):
    app.command()(command)
for command in (fault.fault, fault.image, scenario.scenario, provision.provision):
    app.command()(command)
for command in (fetch.fetch, plan.plan, rupture.rupture, scaling.scaling):
    app.command()(command)
for command in (serve.serve, feeds.feeds, drill.drill, serve.backup, serve.rerun):
    app.command()(command)
app.command()(credentials.broker_config)
# A Pi that is only a node has no typer, so this command parses its own options.
_PASS_ON = {"allow_extra_args": True, "ignore_unknown_options": True}
app.command(context_settings=_PASS_ON, add_help_option=False)(node.node)
app.add_typer(remote.app, name="remote")
app.add_typer(credentials.app, name="credentials")
app.add_typer(invert.app, name="invert")
app.add_typer(basin.app, name="basin")
app.add_typer(site.app, name="site")
app.add_typer(bench.app, name="bench")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"yure {metadata.version('yure')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Yure, an open earthquake monitoring network. Start with `yure demo`."""


def main() -> None:
    # The matrices here are tiny, and a pool of BLAS threads only spins beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal must not choke on a name
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    in_python = feedback.warn, feedback.step
    feedback.warn, feedback.step = console.warn, console.step
    try:
        app(prog_name="yure")
    except InputError as error:
        _fail(str(error))
    except SystemError as error:
        # A signal that lands inside a compiled kernel comes out wrapped in these.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt | SystemExit):
            sys.exit(getattr(cause, "code", 128 + signal.SIGINT))
        raise
    except OSError as error:
        _fail(f"{error.filename or 'output'}: {(error.strerror or str(error)).lower()}")
    finally:
        feedback.warn, feedback.step = in_python


def _fail(line: str) -> None:
    print(f"yure: {console.printable(line)}", file=sys.stderr)
    sys.exit(2)
