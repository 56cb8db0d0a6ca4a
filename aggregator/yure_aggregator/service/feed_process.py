"""Start the process that runs the feeds, start it again if it ends, and collect its reports.

A feed's stations run the node's code, which this package may not import. So the caller supplies the
process's function. It sends ("codes", its stations' codes), and waits for any answer before those
publish. Each second it sends ("report", {"feeds": a report of each, "cpu_s": its own time}).
"""

import contextlib
import time
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection
from typing import Any

from yure_aggregator.broker_address import Address
from yure_aggregator.child_process import SPAWN, exit_with_parent
from yure_aggregator.config import Config

RunFeeds = Callable[[Config, Sequence[Address], Connection], None]
_BETWEEN_STARTS_S, _HUNG_S = 5.0, 60.0


def _run(run: RunFeeds, config: Config, brokers: Sequence[Address], server: Connection) -> None:
    exit_with_parent()
    run(config, brokers, server)


class FeedProcess:
    def __init__(self, run: RunFeeds, config: Config, brokers: Sequence[Address]) -> None:
        self._arguments = (run, config, brokers)
        #: The codes of the feeds' stations.
        self.codes: set[str] = set()
        self._report: dict[str, Any] = {"feeds": [], "cpu_s": 0.0}
        self._start()

    def _start(self) -> None:
        self._pipe, theirs = SPAWN.Pipe()
        self._process = SPAWN.Process(target=_run, args=(*self._arguments, theirs), daemon=True)
        self._process.start()
        theirs.close()
        self._started_s = self._heard_s = time.monotonic()

    def collect(self, on_codes: Callable[[set[str]], None], is_listening: bool) -> None:
        """Read what it has sent, but only while the server would hear its stations."""
        with contextlib.suppress(EOFError, OSError):  # `problems` finds that it has ended
            while is_listening and self._pipe.poll():
                (kind, body), self._heard_s = self._pipe.recv(), time.monotonic()
                if kind == "codes":
                    self.codes.update(body)
                    on_codes(self.codes)
                    self._pipe.send(None)
                else:
                    self._report = body
        if not is_listening:
            self._heard_s = time.monotonic()

    def problems(self) -> dict[str, str]:
        """By feed. A process that has ended or hung is started again."""
        if self._process.is_alive() and time.monotonic() - self._heard_s < _HUNG_S:
            return {f"feed {each['name']}": each["problem"] for each in self._report["feeds"]}
        if time.monotonic() - self._started_s > _BETWEEN_STARTS_S:
            self.close()
            self._start()
        return {"feeds": "their process has stopped"}

    def figures(self) -> dict[str, Any]:
        return {"feeds": self._report["feeds"], "feeds_cpu_s": round(self._report["cpu_s"], 2)}

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()
