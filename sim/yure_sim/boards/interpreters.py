"""A record through the node's source on other interpreters, each choosing its own back end."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import yure_edge
import yure_shared
from yure_aggregator.errors import InputError
from yure_sim.boards.board import micropython
from yure_sim.boards.single_precision import SinglePrecision
from yure_sim.records.record import Record

#: The npm package that has MicroPython with ulab, for WebAssembly.
ULAB_PACKAGE = "@micropython/micropython-webassembly-pyscript"
_BLOCK = 32
_SCRIPT = """
from array import array
from yure_edge import arrays
from yure_edge.node import Node
from yure_edge.reporter import Site
from yure_shared import messages

code, rate_hz, start_us = {job}
node, count = Node(Site(code), rate_hz, start_us), 0
print(messages.encode({{"back_end": arrays.BACK_END}}).decode())
with open(samples_path, "rb") as file:
    while data := file.read(12 * {block}):
        third = len(data) // 3
        block = [array("f", data[at : at + third]) for at in range(0, len(data), third)]
        for message in node.process(block, start_us + count * round(1e9 / rate_hz) // 1000):
            print(messages.encode(message).decode())
        count += third // 4
for message in node.stop():
    print(messages.encode(message).decode())
"""


def _lay_out(folder: Path, record: Record) -> str:
    """Write the samples as 32-bit floats, which is all that a board holds. Returns the script."""
    gal = record.gal.astype(np.float32)
    blocks = (gal[:, at : at + _BLOCK].tobytes() for at in range(0, gal.shape[1], _BLOCK))
    (folder / "samples").write_bytes(b"".join(blocks))
    job = (record.code, float(record.rate_hz), record.start_us)
    return _SCRIPT.format(job=repr(job), block=_BLOCK)


def _parse(lines: list[str]) -> tuple[str, list[dict]]:
    first, *sent = map(json.loads, lines)
    return first["back_end"], sent


def run_script(folder: Path, script: str, ulab: Path | None = None) -> list[str]:
    """What a script prints on MicroPython's unix port, with the node's packages at hand.

    `ulab` is a folder in which npm has installed `ULAB_PACKAGE`, to use that instead.
    """
    for package in (yure_edge, yure_shared):
        source = Path(package.__path__[0])
        shutil.copytree(source, folder / source.name, dirs_exist_ok=True)
    (folder / "script.py").write_text(script, encoding="utf-8")
    if ulab:
        runner, wasm = Path(__file__).with_name("ulab.mjs"), ulab / "node_modules" / ULAB_PACKAGE
        command = ["node", str(runner), str(wasm.resolve())]
    else:
        command = [micropython(), "-X", "heapsize=1M", "script.py"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise InputError(command[0], (done.stdout[-300:] + done.stderr[-600:]).strip())
    return done.stdout.splitlines()


def on_micropython(record: Record, ulab: Path | None = None) -> tuple[str, list[dict]]:
    """The back end that it chose, and the node's messages."""
    with tempfile.TemporaryDirectory() as folder:
        script = "samples_path = 'samples'" + _lay_out(Path(folder), record)
        return _parse(run_script(Path(folder), script, ulab))


def in_single_precision(record: Record, ulab: bool = False) -> tuple[str, list[dict]]:
    lines: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        script = _lay_out(Path(folder), record)
        given = {"samples_path": Path(folder, "samples"), "print": lines.append}
        SinglePrecision(ulab).run(script, given)
    return _parse(lines)
