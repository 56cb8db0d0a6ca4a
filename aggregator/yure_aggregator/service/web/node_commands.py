"""Send a node a command on behalf of a web request."""

import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from fastapi import Depends, HTTPException
from fastapi.security import HTTPBearer

from yure_aggregator.broker_address import Address
from yure_aggregator.errors import InputError
from yure_aggregator.service.remote.commands import replies
from yure_aggregator.service.web.settings import WebSettings
from yure_shared import messages

#: `RequestChecks` checks the token. This only declares it to OpenAPI.
WRITES = [Depends(HTTPBearer(auto_error=False))]
_TIMEOUT_S = 15.0
_slots = threading.BoundedSemaphore(16)


@contextmanager
def send_command(web: WebSettings, code: str, command: dict) -> Iterator[Iterator[dict]]:
    """Gives the node's replies. Any failure raises `HTTPException`."""
    if not messages.is_code(code):
        raise HTTPException(422, "not a station's code")
    if not web.brokers:
        raise HTTPException(404, "a replay's nodes take no commands")
    if not _slots.acquire(blocking=False):
        raise HTTPException(429, "too many nodes are being asked at once")
    try:
        broker = next(filter(_is_reachable, web.brokers), web.brokers[0])
        with closing(replies(broker, web.config.root, code, command, _TIMEOUT_S)) as answers:
            yield answers
    except InputError as error:
        raise HTTPException(502, error.cause) from None
    finally:
        _slots.release()


def _is_reachable(broker: Address) -> bool:
    with suppress(OSError), socket.create_connection((broker.host, broker.port), 2):
        return True
    return False
