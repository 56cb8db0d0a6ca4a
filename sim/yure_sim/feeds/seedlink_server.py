"""A small SeedLink server on loopback, of version 3 and 4, for tests and benchmarks.

It follows the FDSN's specification of version 4.0, and SeisComP's description of version 3.
"""

import contextlib
import fnmatch
import json
import re
import socket
import struct
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Self

import pymseed

#: (when it reaches the server, in s since 1970; NETWORK_STATION; a miniSEED record)
Packet = tuple[float, str, bytes]
_OK = b"OK\r\n"


class SeedLinkServer:
    """Use it in a `with` block. A client gets each packet when it is due, or resumes by number.

    It offers these `stations` and ignores selectors. While `is_cut`, it drops every connection.
    """

    def __init__(self, stations: Iterable[str], version: int = 4) -> None:
        self._stations, self._version = list(stations), version
        self._packets: list[Packet] = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"seedlink://127.0.0.1:{self._listener.getsockname()[1]}"
        self.is_cut = self._is_closed = False
        #: How many times a client has begun to stream.
        self.streams = 0

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed = True
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def add(self, packets: Iterable[Packet]) -> None:
        """They must be due after those that it has."""
        self._packets += sorted(packets, key=lambda packet: packet[0])

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                link = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=(link,), daemon=True).start()

    def _serve(self, link: socket.socket) -> None:
        with link, contextlib.suppress(OSError):
            is_v4, first, chosen = False, dict[str, int](), list[str]()
            for verb, *words in self._commands(link):
                if verb == "HELLO":
                    offers = " :: SLPROTO:4.0 SLPROTO:3.1" * (self._version == 4)
                    link.sendall(
                        f"SeedLink v{self._version}.0 (Yure){offers}\r\nLoopback\r\n".encode()
                    )
                elif verb == "INFO":
                    link.sendall(self._info(is_v4))
                elif verb == "END":
                    self._stream(link, first, is_v4)
                    return
                elif verb == "STATION":
                    chosen = fnmatch.filter(self._stations, "_".join(reversed(words)))
                    link.sendall(_OK if chosen or is_v4 else b"ERROR\r\n")
                elif verb == "DATA":
                    due = sum(packet[0] <= time.time() for packet in self._packets)
                    first |= dict.fromkeys(
                        chosen, int(words[0], 10 if is_v4 else 16) if words else due
                    )
                    link.sendall(_OK)
                else:
                    is_v4 |= verb == "SLPROTO" and self._version == 4
                    link.sendall(_OK if is_v4 or verb == "SELECT" else b"ERROR\r\n")

    def _commands(self, link: socket.socket) -> Iterator[list[str]]:
        unread = b""
        while not self.is_cut and (data := link.recv(4096)):
            *lines, unread = re.split(rb"[\r\n]", unread + data)
            yield from (line.decode().split() for line in lines if line.strip())

    def _stream(self, link: socket.socket, first: dict[str, int], is_v4: bool) -> None:
        self.streams += 1
        number = min(first.values(), default=0)
        while not (self.is_cut or self._is_closed):
            now_s, framed = time.time(), []
            while number < len(self._packets) and self._packets[number][0] <= now_s:
                _, station, record = self._packets[number]
                if number >= first.get(station, number + 1):
                    kind = b"3D" if record.startswith(b"MS") else b"2D"
                    head = _v4_head(kind, record, number, station) if is_v4 else b"SL%06X" % number
                    framed += [head, record]
                number += 1
            link.sendall(b"".join(framed))
            time.sleep(0.05)

    def _info(self, is_v4: bool) -> bytes:
        """Its stations, whatever was asked."""
        if is_v4:
            listed = [{"id": name} for name in self._stations]
            body = json.dumps({"software": "Yure", "organization": "", "station": listed}).encode()
            return _v4_head(b"JI", body, 0, "") + body
        rows = ('<station network="{}" name="{}"/>'.format(*s.split("_")) for s in self._stations)
        template = pymseed.MS3Record(512, pymseed.DataEncoding.TEXT)
        template.sourceid, template.formatversion = "FDSN:SL_INFO__I_N_F", 2
        template.starttime = time.time_ns()
        *first, last = template.generate(f"<seedlink>{''.join(rows)}</seedlink>".encode(), "t")
        return b"".join(b"SLINFO *" + record for record in first) + b"SLINFO  " + last


def _v4_head(kind: bytes, body: bytes, number: int, station: str) -> bytes:
    return b"SE" + kind + struct.pack("<IQB", len(body), number, len(station)) + station.encode()
