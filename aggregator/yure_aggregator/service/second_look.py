"""Stored messages through another configuration's engine and alert rules."""

from collections.abc import Iterator
from typing import Any

from yure_aggregator.alerts.rules import Alerter
from yure_aggregator.engine.solution import standing
from yure_aggregator.service import setup
from yure_aggregator.service.config import Config
from yure_aggregator.store.rerun import rerun
from yure_aggregator.store.store import Store

# The engine is started this much early, to learn who was listening.
_LEAD_MS = 300_000


def second_look(
    config: Config, store: Store, run: int, start_ms: int = -(2**61), end_ms: int = 2**61
) -> dict[str, Any]:
    """The EVENT objects, and the alerts that would have gone out, all marked as exercises."""
    alerter = Alerter(config.sites)

    def log() -> Iterator[tuple[int, dict]]:
        for received_ms, message in store.messages(run, start_ms - _LEAD_MS, end_ms):
            if message["type"] == "pick":
                alerter.note(message, received_ms)
            yield received_ms, message

    versions = rerun(log(), setup.engine_of(config.model_copy(update={"exercise": "again"})))
    versions = [each for each in versions if 1000 * (each.first_time_s or 0) >= start_ms]
    return {
        "events": [solution.to_json() for solution in standing(versions)],
        "alerts": [a for each in versions for a in alerter.update(each, each.time_s or 0)],
    }
