"""Start the web process and send it updates, without ever making the engine wait for it."""

import contextlib
import queue
import socket
import ssl
import time
from typing import Any

from yure_aggregator.child_process import SPAWN, exit_with_parent, lower_priority
from yure_aggregator.config import split_listen
from yure_aggregator.errors import InputError
from yure_aggregator.pipeline.batch import Batch, detection_message, distant_message, event_message
from yure_aggregator.service.web.settings import WebSettings

_MOST_QUEUED = 500
_BETWEEN_TICKS_S, _BETWEEN_STARTS_S = 0.2, 5.0


class Dashboard:
    """`url` is where it listens. `watched` is set once a browser has opened it."""

    def __init__(self, web: WebSettings) -> None:
        http = web.config.http
        host, port = split_listen(http.listen)
        try:
            if http.certificate:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(http.certificate, http.key)
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except ssl.SSLError:
            raise InputError(http.certificate, "is not a certificate in PEM for that key") from None
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0].lower()
            raise InputError(http.listen, f"the dashboard cannot listen there: {cause}") from None
        shown = f"[{host}]" if ":" in host else host
        scheme = "https" if http.certificate else "http"
        self.url = f"{scheme}://{shown}:{self._listener.getsockname()[1]}/"
        self.watched = SPAWN.RawValue("b", 0)
        self._settings = web
        self._statuses: list[tuple[int, dict]] = []
        #: By station, its latest intensity, or None if its sensor is tilted.
        self._levels: dict[str, float | None] = {}
        self._ticked_s = 0.0
        self._start()

    def _start(self) -> None:
        self._updates: Any = SPAWN.Queue(_MOST_QUEUED)
        self._updates.cancel_join_thread()
        arguments = (self._settings, self._listener, self._updates, self.watched)
        self._process = SPAWN.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        self._started_s = time.monotonic()

    def note(self, message: dict, now_ms: int) -> None:
        if message["type"] == "peaks":
            level = None if message.get("tilted") else message["intensity"]
            self._levels[message["station"]] = level
        elif message["type"] == "status":
            self._statuses.append((now_ms, message))

    def show(self, batch: Batch) -> None:
        for event in batch.events:
            self.tell("event", event_message(event))
        for distant in batch.distant:
            self.tell("distant", distant_message(distant))
        # Together, since a thousand sites' alerts would overfill the queue.
        if batch.alerts:
            self.tell("alerts", batch.alerts)
        for detection in batch.detections:
            self.tell("detection", detection_message(detection))

    def tick(self, now_ms: int) -> None:
        """Send the time, and the statuses and intensities noted since the last tick."""
        if time.monotonic() - self._ticked_s >= _BETWEEN_TICKS_S:
            self._ticked_s = time.monotonic()
            self.tell("tick", (now_ms, self._statuses, self._levels))
            self._statuses, self._levels = [], {}

    def tell(self, kind: str, body: Any) -> None:
        with contextlib.suppress(queue.Full):
            self._updates.put_nowait((kind, body))

    def restart_if_ended(self) -> str:
        """Start the process again if it has ended. Returns the problem, if so."""
        if self._process.is_alive():
            return ""
        if time.monotonic() - self._started_s > _BETWEEN_STARTS_S:
            self._updates.close()
            self._start()
        return "its process has ended"

    def close(self) -> None:
        self._process.kill()  # it writes nothing that a request has not finished
        self._process.join()
        self._listener.close()


def _serve(web: WebSettings, listener: socket.socket, updates: Any, watched: Any) -> None:
    exit_with_parent()
    import uvicorn

    from yure_aggregator.service.web.app import make_app

    http = web.config.http
    settings = uvicorn.Config(
        make_app(web, updates, watched),
        log_level="error",
        ssl_certfile=http.certificate,
        ssl_keyfile=http.key,
        server_header=False,
        limit_concurrency=500,
    )
    server = uvicorn.Server(settings)
    server.capture_signals = contextlib.nullcontext  # type: ignore[method-assign, assignment]
    settings.load()
    lower_priority()
    server.run([listener])
