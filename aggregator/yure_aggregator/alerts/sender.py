"""Post alerts to a URL from a separate thread, so that a dead URL delays nothing else."""

import hashlib
import hmac
import threading
import time
from urllib.parse import urlsplit

import requests

from yure_aggregator.config import Webhook

_TIMEOUT_S = 5
_WAITS_S = (0.5, 1, 2, 4, 8, 15, 30)
_MEDIA_TYPES = {"json": "application/json", "cap": "application/cap+xml"}


class WebhookSender:
    """A newer message of an alert replaces one that is still waiting. One that has failed for a
    minute is given up, since a late warning misleads.
    """

    def __init__(self, hook: Webhook) -> None:
        self._hook = hook
        # By alert: the body, the number of failures, and when to try again.
        self._waiting: dict[str, tuple[bytes, int, float]] = {}
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        #: Only the host, since the rest of such a URL is often a secret.
        self.name = urlsplit(hook.url).netloc.rpartition("@")[2]
        self.delivered = self.failures = 0
        #: Why the last attempt failed, if it did.
        self.problem = ""

    def post(self, alert_id: str, body: bytes) -> None:
        with self._changed:
            self._waiting[alert_id] = (body, 0, 0.0)
            self._changed.notify()
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()

    def is_idle(self) -> bool:
        return self._thread is None

    def _work(self) -> None:
        while True:
            with self._changed:
                if not self._waiting:
                    self._thread = None
                    return
                name, job = min(self._waiting.items(), key=lambda item: item[1][2])
                if (left_s := job[2] - time.monotonic()) > 0:
                    self._changed.wait(left_s)
                    continue
            self.problem = self._send(job[0])
            self.delivered += not self.problem
            self.failures += bool(self.problem)
            with self._changed:
                if self._waiting[name] is not job:
                    continue
                del self._waiting[name]
                if self.problem and job[1] < len(_WAITS_S):
                    self._waiting[name] = (job[0], job[1] + 1, time.monotonic() + _WAITS_S[job[1]])

    def _send(self, body: bytes) -> str:
        headers = {"Content-Type": _MEDIA_TYPES[self._hook.format]}
        if self._hook.secret:
            signature = hmac.new(self._hook.secret.encode(), body, hashlib.sha256).hexdigest()
            headers["X-Yure-Signature"] = f"sha256={signature}"
        try:
            with requests.post(
                self._hook.url,
                body,
                headers=headers,
                timeout=_TIMEOUT_S,
                allow_redirects=False,
                stream=True,
            ) as response:
                return "" if 200 <= response.status_code < 300 else f"status {response.status_code}"
        except Exception as error:  # its text would hold the URL
            return type(error).__name__
