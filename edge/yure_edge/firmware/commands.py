"""The parts of answering a command that need no running node. A board keeps them on its flash."""

import json

from yure_edge.firmware.waveforms import BLOCK_BYTES
from yure_shared import messages, updates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# A waveform answers for a time from a little before it starts.
_NEAR_MS = (-30_000, 90_000)


def parse_command(payload: bytes, head: dict) -> dict:
    """Check a command, and put its id in `head`."""
    if len(payload) > messages.MAX_COMMAND_BYTES:
        raise ValueError(f"larger than {messages.MAX_COMMAND_BYTES} bytes")
    command = json.loads(payload)
    if not isinstance(command, dict) or not isinstance(command.get("id"), str):
        raise ValueError("a command is a JSON object with an id")
    head["id"] = command["id"][:32]
    if command.get("v") != messages.VERSION:
        raise ValueError("unknown protocol version")
    action = command.get("do")
    if action not in ("set", "show", "waveform", "trace", "update"):
        raise ValueError("do must be set, show, waveform, trace or update")
    if action == "trace":
        past_s = command.setdefault("past_s", 0)
        if type(past_s) is not int or not 0 <= past_s <= 60:
            raise ValueError("past_s must be a whole number from 0 to 60")
    if action == "set" and not isinstance(command.get("settings"), dict):
        raise ValueError("settings must be an object")
    if action == "update" and command.get("step") not in updates.STEPS:
        raise ValueError("unknown step")
    return command


def choose_waveform(held: list, recording_ms: int, time_ms: object) -> tuple:
    """Of tuples that begin with a waveform's start, the one at a time, or else the latest."""
    chosen = None
    for each in held:
        near = isinstance(time_ms, int) and _NEAR_MS[0] <= time_ms - each[0] <= _NEAR_MS[1]
        if time_ms is None or (near and (not chosen or each[0] <= time_ms)):
            chosen = each
    if not chosen:
        raise ValueError("no such waveform")
    if chosen[0] == recording_ms:
        raise ValueError("still recording; ask again in a minute")
    return chosen


def find_waveform(held: list, recording_ms: int, time_ms: object, path_of: "Callable") -> tuple:
    """Of the waveform at a time, or the latest: (its path, where its blocks start), and header."""
    chosen = choose_waveform(held, recording_ms, time_ms)
    with open(path_of(*chosen), "rb") as file:
        header = json.loads(file.readline())
        start = file.tell()
        header["blocks"] = (file.seek(0, 2) - start) // BLOCK_BYTES
    return (path_of(*chosen), start), header
