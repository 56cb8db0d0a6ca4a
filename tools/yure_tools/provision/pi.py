"""The files for a Raspberry Pi: the node's two packages, and what installs them as a service."""

import ssl
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yure_edge
import yure_shared
from yure_edge.firmware.config import FILE_NAME
from yure_tools.provision import configuration
from yure_tools.provision.folder import TEMPLATES

INSTALLER = "install.sh"
_CA_FILE = "ca.pem"


def pi_files(fields: Mapping[str, Any], authorities: Sequence[bytes] = ()) -> dict[str, bytes]:
    fields = {**fields, **({"ca_file": _CA_FILE} if authorities else {})}
    files = {FILE_NAME: configuration.encode(fields, on_board=False)}
    if authorities:
        files[_CA_FILE] = "".join(map(ssl.DER_cert_to_PEM_cert, authorities)).encode()
    for name in (INSTALLER, "yure", "yure-node.service", "requirements.txt"):
        files[name] = (TEMPLATES / name).read_bytes()
    for package in (yure_shared, yure_edge):
        folder = Path(package.__path__[0])
        for path in sorted(folder.rglob("*.py")):
            files[path.relative_to(folder.parent).as_posix()] = path.read_bytes()
    return files
