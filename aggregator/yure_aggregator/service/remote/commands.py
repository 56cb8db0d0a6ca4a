"""Send a command to a node through the broker, and wait for its replies.

See docs/reference/protocol.md.
"""

import json
import secrets
import time
from collections import deque
from collections.abc import Generator
from typing import Any

from yure_aggregator.broker_address import Address
from yure_aggregator.errors import InputError
from yure_aggregator.messaging.session import Session
from yure_shared import messages, topics

_POLL_S = 0.1


def replies(
    broker: Address, root: str, code: str, command: dict[str, Any], timeout_s: float
) -> Generator[dict[str, Any], None, None]:
    """Send a command, and yield each reply for as long as the caller wants another.

    A refusal, or a wait of more than `timeout_s` for any one, raises `InputError`.
    """
    identity = secrets.token_hex(6)
    payload = messages.encode({"v": messages.VERSION, "id": identity, **command})
    if len(payload) > messages.MAX_COMMAND_BYTES:
        raise InputError(code, f"a command has at most {messages.MAX_COMMAND_BYTES} bytes")
    heard: deque[dict[str, Any]] = deque()
    session = Session(
        [broker],
        f"yure{identity}",
        lambda _topic, body, _qos: heard.append(parse_reply(body)),
        True,
    )
    session.subscribe([(topics.reply_topic(root, code), 1)])
    try:
        session.connect_once()
        session.publish_now(topics.command_topic(root, code), payload)
        end_s = time.monotonic() + timeout_s
        while heard or time.monotonic() < end_s:
            if not heard:
                session.serve(_POLL_S, _POLL_S)
                session.acknowledge(session.receipts())
            elif (reply := heard.popleft()).get("id") == identity:
                if "error" in reply:
                    raise InputError(code, f"refused: {str(reply['error'])[:200]}")
                yield reply
                end_s = time.monotonic() + timeout_s
    finally:
        session.close(_POLL_S)
    raise InputError(code, f"no answer in {timeout_s:g} s; is it running, and on {broker}?")


def parse_reply(payload: bytes, most_bytes: int = messages.MAX_BYTES) -> dict[str, Any]:
    """Empty for whatever is no reply."""
    try:
        if len(payload) <= most_bytes:
            reply = json.loads(payload, parse_constant=lambda _: None)
            return reply if isinstance(reply, dict) else {}
    except (ValueError, RecursionError):
        pass
    return {}
