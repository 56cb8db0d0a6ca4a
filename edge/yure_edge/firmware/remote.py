"""Commands from the broker, and their replies. See docs/reference/protocol.md."""

import binascii
import json

from yure_edge import files
from yure_edge.firmware.feeder import Feeder
from yure_edge.firmware.waveforms import BLOCK_BYTES, Waveforms
from yure_edge.node import Node
from yure_edge.settings import Settings
from yure_edge.uplink.uplink import Uplink
from yure_shared import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

# A change of settings costs a write to the flash, so only a few may come faster than this.
_SPACING_MS, _AT_ONCE = 60_000, 10
_MOST_TRIES = 50


def _read_file(source: tuple, block: int) -> bytes:
    """The file is not held open, since the link may be lost between any two blocks."""
    with open(source[0], "rb") as file:
        file.seek(source[1] + block * BLOCK_BYTES)
        return file.read(BLOCK_BYTES)


class Remote:
    """Changed settings outlast a reboot, but not a change to those in the configuration."""

    def __init__(
        self,
        node: Node,
        uplink: Uplink,
        waveforms: Waveforms,
        topic: str,
        path: str,
        describe: "Callable",
        take_update: "Callable",
        feeder: Feeder,
        run: "Callable",
    ) -> None:
        self._node, self._uplink, self._waveforms = node, uplink, waveforms
        self._topic, self._path, self._describe = topic, path, describe
        self._take_update, self._feeder, self._run = take_update, feeder, run
        self._configured = node.settings.to_json()
        self._free_ms = 0
        self._replies: Iterator | None = None
        self._reply: bytes | None = None
        try:
            saved = json.loads(files.read(path))
            if saved["configured"] == self._configured:
                node.configure(node.settings.changed(saved["settings"]))
        except (ValueError, LookupError, TypeError, AttributeError):
            pass  # none were saved, or the file is damaged

    def poll(self, now_ms: int) -> bool:
        """Send a reply, if nothing else is on its way. Returns whether more are to come."""
        uplink = self._uplink
        if not uplink.is_up:
            self._replies = self._reply = None
        elif not self._replies and (payload := uplink.command()) is not None:
            self._replies = self._answer(payload, now_ms)
        if self._replies and not self._reply and uplink.is_settled():
            try:
                self._reply = next(self._replies)
            except StopIteration:
                self._replies = None
        if self._reply and uplink.publish(self._topic, self._reply, 1):
            self._reply = None
        return self._replies is not None

    def _answer(self, payload: bytes, now_ms: int) -> "Iterator":
        head: dict = {"v": messages.VERSION, "id": None}
        waveforms = self._waveforms
        try:
            command = self._run("command", payload, head)
            if command["do"] == "set":
                self._set(command["settings"], now_ms)
            elif command["do"] == "waveform":
                held, open_ms = waveforms.held(), waveforms.recording
                found = self._run("waveform", held, open_ms, command.get("time"), waveforms.path)
                yield from self._send(head, _read_file, *found)
                return
            elif command["do"] == "trace":
                found = waveforms.start_trace(command["past_s"], self._feeder.matrix)
                yield from self._send(head, waveforms.read_trace, *found)
                return
            elif command["do"] == "update":
                head.update(self._take_update(command))
                yield messages.encode(head)
                return
        except (ValueError, OSError, LookupError, TypeError, MemoryError) as error:
            head["error"] = str(error)[:120] or "not JSON in UTF-8"
        self._describe(head)
        head["waveforms"] = [start_ms for start_ms, _ in waveforms.held()]
        yield messages.encode(head)

    def _set(self, changes: dict, now_ms: int) -> None:
        settings: Settings = self._node.settings.changed(changes)
        if self._free_ms - now_ms > (_AT_ONCE - 1) * _SPACING_MS:
            raise ValueError("too many changes; wait a minute")
        self._free_ms = max(self._free_ms, now_ms) + _SPACING_MS
        saved = {"v": 1, "configured": self._configured, "settings": settings.to_json()}
        files.replace(self._path, messages.encode(saved))
        self._node.configure(settings)

    def _send(self, head: dict, read: "Callable", source: tuple, header: dict) -> "Iterator":
        """A header, and then each block as soon as `read` has it from the `source`."""
        site = self._node.site
        header.update(head, lat=site.lat, lon=site.lon, elevation_m=site.elevation_m)
        yield messages.encode(header)
        head["block"] = tries = 0
        while head["block"] < header["blocks"]:
            try:
                # Popping leaves no name holding the bytes while the next block is made.
                reply = [read(source, head["block"])]
                if reply[0] is None:
                    yield None
                    continue
                reply.append(binascii.b2a_base64(reply.pop(), newline=False))
                yield b"".join((messages.encode(head)[:-1], b',"counts":"', reply.pop(), b'"}'))
                head["block"], tries = head["block"] + 1, 0
            except MemoryError:  # the heap is in small pieces, which the next step shuffles
                reply, tries = [], tries + 1
                if tries > _MOST_TRIES:
                    raise
                yield None
