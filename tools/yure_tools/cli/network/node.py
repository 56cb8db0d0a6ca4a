"""`yure node`, with the option that a Pi which is only a node lacks: playing a record."""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from yure_aggregator.errors import InputError
from yure_tools.cli.common import console, options

if TYPE_CHECKING:
    from yure_sim.records.record import Record

_DEMO = "demo"


def node(context: typer.Context) -> None:
    """Run this Raspberry Pi as a node, test it with --self-test, or --play a record."""
    from yure_edge.pi import command

    parser = command.parser()
    add = parser.add_argument_group("With no hardware").add_argument
    add("--play", metavar="RECORD", help=f"a record's file or folder, or `{_DEMO}`, as the sensor")
    add("--station", metavar="CODE", help="which of its stations; default: the most shaken")
    add("--loop", action="store_true", help="play it again after each minute or so of quiet")
    add("--place", metavar="LAT,LON", help="default: where the record was made")
    add("--broker", metavar="URL", help="in place of --config; default: mqtt://127.0.0.1:1883")
    add("--server", type=Path, metavar="FILE", help="in place of --broker: the server's TOML file")
    given = parser.parse_args(context.args)
    if given.play is not None:
        _play(given)
        return
    for name in ("station", "loop", "place", "broker", "server"):
        if getattr(given, name):
            raise InputError(f"--{name}", "is only for --play")
    if sys.platform != "linux":
        raise InputError("yure node", "needs Linux for a sensor's bus; try --play demo")
    raise typer.Exit(command.run(given))


def _play(given: argparse.Namespace) -> None:
    from yure_edge.firmware.firmware import Firmware
    from yure_edge.pi.command import run_until_stopped
    from yure_sim.boards.played import LEAD_S, PlayedPi

    if given.self_test:
        raise InputError("--self-test", "tests real hardware, and so cannot go with --play")
    record = _record(given.play, given.station)
    config = _config(given, record)
    console.say(
        f"Playing {'a SYNTHETIC record' if record.synthetic else record.code} as station "
        f"{config['code']}, after {LEAD_S} s of quiet. It is marked as an exercise."
    )
    # A folder of its own, or a real node would later send this one's outbox as real.
    with tempfile.TemporaryDirectory(prefix="yure-node-") as folder:
        host = PlayedPi(config, Path(folder), record, given.loop)
        run_until_stopped(Firmware(host, config))


def _record(path: str, code: str | None) -> "Record":
    import numpy as np

    from yure_sim.records.hints import Hints
    from yure_sim.scenario.demo import demo_record
    from yure_tools.jobs.records import load

    if path == _DEMO and not Path(path).exists():
        records = [demo_record()]
    else:
        records = load([Path(path)], None, False, Hints()).records
    if not (chosen := [each for each in records if code in (None, each.code)]):
        known = console.some([each.code for each in records])
        raise InputError(path, f"has no station {code}; it has {known}")
    return max(chosen, key=lambda each: np.nanmax(np.abs(each.at_rest().gal)))


def _config(given: argparse.Namespace, record: "Record") -> dict[str, Any]:
    from yure_edge.firmware.config import ConfigError
    from yure_edge.pi import command, config_file

    try:
        if path := given.config:
            with path.open("rb") as file:
                config = command.read_config(file.read(config_file.MAX_FILE_BYTES + 1), path)
        else:
            fields = {"v": 1, "code": record.code, "sensor": "adxl355", **_connection(given)}
            config = command.read_config(json.dumps(fields).encode(), Path())
    except ConfigError as error:
        raise InputError(given.config or given.play, str(error)) from None
    at = record.station
    recorded = {"lat": at.lat, "lon": at.lon} if at else {}
    return recorded | config | options.parse_place(given.place)


def _connection(given: argparse.Namespace) -> dict[str, Any]:
    url = given.broker or "mqtt://127.0.0.1:1883"
    broker, _, server = options.find_network(url, given.server, None, None)
    if server and server.broker.authentication:
        advice = "`yure provision CODE --board pi --sensor adxl355 --server FILE` makes one"
        raise InputError(given.server, f"a node needs a credential, so give --config; {advice}")
    fields = {"broker_host": broker.host, "broker_port": broker.port, "tls": broker.tls}
    fields |= {"username": broker.username, "password": broker.password}
    ca_file = broker.ca_file and str(broker.ca_file)
    return fields | {"ca_file": ca_file, "exercise": server and server.exercise}
