"""Write a server's first configuration, and back up its state."""

import re
import shutil
from pathlib import Path

from yure_aggregator.config import is_loopback
from yure_aggregator.errors import InputError
from yure_aggregator.store.maintenance import back_up
from yure_aggregator.store.store import FILE_NAME, Store

_FIRST = """version = 1
name = "My network"
# Mapped faults as GeoJSON lines, to guide the fault line of a large earthquake:
# faults = "faults.geojson"

[broker]
listen = "{listen}:8883"
public_host = "{host}"
authentication = true
tls = true

# A place to warn when this intensity is expected there:
# [[sites]]
# name = "Home"
# lat = 35.68
# lon = 139.77
# intensity = 3.5  # on JMA's scale; or else mercalli = 4.5, on the Modified Mercalli scale
# notify = ["ntfy://a-long-secret-topic"]  # push its alerts to a phone
# sensors = ["A1"]  # and say when this sensor shakes, even if no other does
"""


def write_first_config(path: Path, host: str) -> None:
    if path.exists():
        raise InputError(path, "exists already; edit it, or name another with --config")
    if not re.fullmatch(r"[A-Za-z0-9.-]{1,253}", host):
        raise InputError("--init", "takes a name or an IPv4 address, such as 192.168.1.20")
    listen = host if is_loopback(host) else "0.0.0.0"
    path.write_text(_FIRST.format(listen=listen, host=host), encoding="utf-8")


def copy_state(state: Path, target: Path) -> None:
    """Copy the store, the secrets and the waveforms into an empty folder, while the server runs."""
    with Store(state / FILE_NAME) as store:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError(target, "is not empty; a backup goes in a new folder")
        target.mkdir(0o700, parents=True, exist_ok=True)
        back_up(store, target / FILE_NAME)
    for pattern in ("credentials.json", "*.pem", "*.key"):
        for path in state.glob(pattern):
            shutil.copy2(path, target)
    for folder in ("waveforms", "feeds"):
        if (state / folder).is_dir():
            shutil.copytree(state / folder, target / folder)
