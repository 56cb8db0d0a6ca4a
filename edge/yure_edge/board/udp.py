"""Questions over UDP, as generators that yield until the answer comes.

`socket.getaddrinfo` would stop the board for as long as a name server takes to answer.
"""

import os
import socket
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from yure_edge.interfaces import Task

_PATIENCE_US = 2_000_000
_MULTICAST_DNS = ("224.0.0.251", 5353)
_A_RECORD = b"\0\1\0\1"


def address(ip: str, port: int) -> "Any":
    """In the port's own form. With numbers for a name, this asks no one."""
    return socket.getaddrinfo(ip, port)[0][-1]


def ask(to: tuple, question: bytes, echo: tuple, now_us: "Callable") -> "Task":
    """Returns (answer, uptime sent, uptime answered). An answer has `echo`: (place, bytes)."""
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.setblocking(False)
        where = address(*to)
        sent_us = now_us()
        link.sendto(question, where)
        while now_us() - sent_us < _PATIENCE_US:
            yield True
            try:
                answer = link.recv(512)
            except OSError:
                continue
            if answer[echo[0] : echo[0] + len(echo[1])] == echo[1]:
                return answer, sent_us, now_us()
    finally:
        link.close()
    raise OSError("no answer from " + to[0])


def resolve(name: str, server: tuple, now_us: "Callable") -> "Task":
    """Returns a name's IPv4 address (RFC 1035). Names in .local are asked of the whole network."""
    labels = name.rstrip(".").split(".")
    if len(labels) == 4 and "".join(labels).isdigit():
        return name
    identity = os.urandom(2)
    question = identity + b"\1\0\0\1" + bytes(6)
    for label in labels:
        question += bytes([len(label)]) + label.encode()
    server = _MULTICAST_DNS if labels[-1] == "local" else server
    answer = (yield from ask(server, question + b"\0" + _A_RECORD, (0, identity), now_us))[0]
    try:
        questions, records = struct.unpack_from(">HH", answer, 4)
        at = 12
        for record in range(questions + records):
            while 0 < answer[at] < 0xC0:  # a name ends with 0, or with a pointer of two bytes
                at += answer[at] + 1
            at += 2 if answer[at] else 1
            if record < questions:
                at += 4
            elif answer[at : at + 2] == _A_RECORD[:2]:
                return "{}.{}.{}.{}".format(*struct.unpack_from("4B", answer, at + 10))
            else:
                at += 10 + (answer[at + 8] << 8 | answer[at + 9])
    except (IndexError, ValueError):
        pass
    raise OSError("no address for " + name)
