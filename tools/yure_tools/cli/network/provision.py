"""`yure provision`."""

import re
import shlex
import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from yure_aggregator.broker_address import Address
from yure_aggregator.errors import InputError
from yure_tools.cli.common import console, options
from yure_tools.cli.common.options import AlertSite, Broker, Ca, Code, Exercise, Json, Key, Server

if TYPE_CHECKING:
    from yure_aggregator.config import Config


class Board(StrEnum):
    pico2w = "pico2w"
    esp32s3 = "esp32s3"
    pi = "pi"


def provision(
    code: Code,
    board: Annotated[Board, typer.Option(help="The computer.")],
    broker: Broker = None,
    server: Server = None,
    sensor: Annotated[
        options.Sensor, typer.Option(help="The accelerometer.")
    ] = options.Sensor.adxl355,
    place: Annotated[
        str | None, typer.Option(metavar="LAT,LON[,M]", help="In degrees, with the elevation.")
    ] = None,
    wifi: Annotated[str | None, typer.Option(metavar="SSID", help="A board's network.")] = None,
    wifi_password: Annotated[
        str | None,
        typer.Option(metavar="TEXT", envvar="YURE_WIFI_PASSWORD", help="Asked for if left out."),
    ] = None,
    ca: Ca = None,
    exercise: Exercise = None,
    alert_site: AlertSite = None,
    key: Key = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Any field of yure.json, such as a pin."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: yure-node-CODE.")
    ] = None,
    json: Json = False,
) -> None:
    """Make the folder that turns a MicroPython board or a Raspberry Pi into a node."""
    from yure_tools.provision import certificates, configuration, folder
    from yure_tools.provision.board import KEY_FILE, PACKAGE, board_files
    from yure_tools.provision.pi import INSTALLER, pi_files

    options.check_code(code)
    service = options.load_config(server) if server else None
    address = _address_for(service, code) if service else options.parse_broker(broker, ca)
    on_board, ca = board != Board.pi, ca or address.ca_file
    exercise = service.exercise if service else exercise
    fields: dict[str, Any] = {**options.parse_place(place), "exercise": exercise}
    fields["alert_site"] = alert_site
    if on_board:
        if not wifi:
            raise InputError("--wifi", "a board needs the name of its network")
        if address.tls and not ca:
            raise InputError("--ca", "a board knows no authority; give the broker's certificate's")
        if wifi_password is None and sys.stdin.isatty():
            prompt = "Wi-Fi password (none for an open network)"
            wifi_password = typer.prompt(prompt, "", hide_input=True, show_default=False, err=True)
        fields |= {"wifi_ssid": wifi, "wifi_password": wifi_password or None}
    elif wifi:
        raise InputError("--wifi", "a Pi uses its system's own network settings")
    fields |= options.parse_assignments(assignments or ())
    composed = configuration.compose(board, sensor, code, address, fields)
    authorities = certificates.read_authorities(ca) if ca else []
    files = (board_files if on_board else pi_files)(composed, authorities)

    out = out or Path("yure-node-" + re.sub(r"[^\w-]", "_", code))
    if service:
        options.check_alert_site(composed.get("alert_site"), service)
    if on_board:
        files[KEY_FILE] = _public_key(key, service, out)
    options.make_folder(out)
    folder.write(out, files)
    if service and address.password:  # only now, lest a mistake cost the node its old one
        from yure_aggregator.service.security import credentials

        with credentials.editing(service.state) as held:
            held.issue("node", code, address.password, composed.get("alert_site"))
    for warning in configuration.warnings(composed, on_board):
        console.warn(warning)
    if on_board:
        command = ["mpremote", "mip", "install", "--target", ".", (out / PACKAGE).as_posix()]
        command += ["+", "reset"]
    else:
        command = ["sudo", "sh", f"{out.resolve().name}/{INSTALLER}"]
    if json:
        console.print_json({"folder": str(out), "files": list(files), "command": command})
    else:
        how = "Plug the board in" if on_board else "Copy it to the Pi"
        console.say(f"Wrote {out}, which holds your passwords. {how}, and run:")
        print(shlex.join(command))


def _public_key(given: Path | None, service: "Config | None", out: Path) -> bytes:
    """The operator's key as a board keeps it. The first board to be provisioned makes the key."""
    from yure_aggregator.service.security import update_key

    path = given or update_key.usual_path(service.state if service else None)
    if given and path.resolve().parent == out.resolve():
        raise InputError("--key", "must be kept out of the node's folder")
    try:
        if update_key.create(path):
            console.say(f"Made {path}, the key that signs updates. Keep it secret, and back it up.")
    except OSError as error:
        if given:
            raise
        console.warn(f"cannot make {path} ({error.strerror}), so this board will take no updates")
        return b""
    return update_key.for_board(update_key.read(path))


def _address_for(service: "Config", code: str) -> Address:
    """With a new credential, if the service asks for one."""
    from yure_aggregator.service.security import credentials
    from yure_aggregator.service.security.addresses import public_address

    address = public_address(service)
    if not service.broker.authentication:
        return address
    username, password = credentials.username("node", code), credentials.new_password()
    return replace(address, username=username, password=password)
