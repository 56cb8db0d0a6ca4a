"""Send messages to one receiver from a separate thread, so that a dead one delays nothing else."""

import threading
import time
from collections.abc import Callable

from yure_aggregator.alerts.rules import as_of

_WAITS_S = (0.5, 1, 2, 4, 8, 15, 30)
_MOST_OUTCOMES = 100


class Sender:
    """`send` delivers an alert or a detection, and returns why it could not, or else nothing.

    A newer message with the same id replaces one that is still waiting. One that has failed for a
    minute is given up, since a late warning misleads. `name` holds no secret.
    """

    def __init__(self, name: str, send: Callable[[dict], str]) -> None:
        self.name, self._send = name, send
        # By id: the message, the number of failures, and when to try again.
        self._waiting: dict[str, tuple[dict, int, float]] = {}
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self.delivered = self.failures = 0
        #: Why the last attempt failed, if it did; and the same for each recent id.
        self.problem = ""
        self.outcomes: dict[str, str] = {}

    def post(self, message: dict) -> None:
        with self._changed:
            self._waiting[message["id"]] = (message, 0, 0.0)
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
            self.outcomes[name] = self.problem = self._attempt(job[0])
            if len(self.outcomes) > _MOST_OUTCOMES:
                del self.outcomes[next(iter(self.outcomes))]
            self.delivered += not self.problem
            self.failures += bool(self.problem)
            with self._changed:
                if self._waiting[name] is not job:
                    continue
                del self._waiting[name]
                if self.problem and job[1] < len(_WAITS_S):
                    self._waiting[name] = (job[0], job[1] + 1, time.monotonic() + _WAITS_S[job[1]])

    def _attempt(self, message: dict) -> str:
        try:
            return self._send(as_of(message, time.time()))
        except Exception as error:  # its text would hold the URL
            return type(error).__name__
