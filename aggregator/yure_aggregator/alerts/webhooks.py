"""Post alerts and detections to a web hook."""

import hashlib
import hmac
from urllib.parse import urlsplit

import requests

from yure_aggregator.alerts.cap import to_cap
from yure_aggregator.alerts.sender import Sender
from yure_aggregator.config import Webhook
from yure_shared import messages

_TIMEOUT_S = 5
_MEDIA_TYPES = {"json": "application/json", "cap": "application/cap+xml"}


def webhook_sender(hook: Webhook, network: str) -> Sender:
    """`network` is the sender's name in CAP."""

    def send(message: dict) -> str:
        body = to_cap(message, network) if hook.format == "cap" else messages.encode(message)
        headers = {"Content-Type": _MEDIA_TYPES[hook.format]}
        if hook.secret:
            signature = hmac.new(hook.secret.encode(), body, hashlib.sha256).hexdigest()
            headers["X-Yure-Signature"] = f"sha256={signature}"
        with requests.post(
            hook.url, body, headers=headers, timeout=_TIMEOUT_S, allow_redirects=False, stream=True
        ) as response:
            return "" if 200 <= response.status_code < 300 else f"status {response.status_code}"

    # Only the host is named, since the rest of such a URL is often a secret.
    return Sender(f"webhook {urlsplit(hook.url).netloc.rpartition('@')[2]}", send)
