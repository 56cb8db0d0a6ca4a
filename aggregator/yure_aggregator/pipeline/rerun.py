"""Run stored messages through the pipeline again."""

from typing import Any

from yure_aggregator.config import Config
from yure_aggregator.errors import Warn, warn_in_python
from yure_aggregator.estimation.engine.engine import Engine
from yure_aggregator.estimation.engine.solution import Solution
from yure_aggregator.pipeline import setup
from yure_aggregator.pipeline.batch import Log
from yure_aggregator.pipeline.message_log import Issued, batches, run_log
from yure_aggregator.store.store import Store
from yure_aggregator.utc import parse_time

# The engine starts this much early, to learn which stations were listening.
_LEAD_MS = 300_000


def rerun(log: Log, engine: Engine) -> list[Solution]:
    """Every version of every solution, from (time received in ms, message) in order of time.

    With `Store.messages` and an engine set up as the first was, they are the stored solutions.
    """
    return run_log(log, engine=engine).versions


def rerun_as_server(
    config: Config,
    store: Store,
    run: int,
    start_ms: int = -(2**61),
    end_ms: int = 2**61,
    warn: Warn = warn_in_python,
) -> dict[str, Any]:
    """The `events`, `alerts` and `distant` that a server would have sent, marked as exercises.

    Earthquakes that were first known before `start_ms` are left out.
    """
    config = config.model_copy(update={"exercise": "again"})
    pipeline = setup.pipeline_of(config, setup.engine_factory(config, warn=warn))
    issued, events = Issued(), dict[str, dict]()
    for batch in batches(store.messages(run, start_ms - _LEAD_MS, end_ms), pipeline):
        issued.add(batch)
        events |= {event["id"]: event for event in batch.events}
    earlier = {each.id for each in issued.versions if 1000 * (each.first_time_s or 0) < start_ms}
    earlier |= {
        each["id"]
        for each in issued.distant_versions
        if 1000 * parse_time(each["solution_time"]) < start_ms
    }
    return {
        "events": [e for e in events.values() if not e["withdrawn"] and e["id"] not in earlier],
        "alerts": [alert for alert in issued.alerts if alert["event"] not in earlier],
        "distant": [each for each in issued.distant if each["id"] not in earlier],
    }
