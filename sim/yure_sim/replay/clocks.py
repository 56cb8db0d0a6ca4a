"""Which stations' clocks were wrong."""

from collections.abc import Iterable
from typing import Any

from yure_sim.records.record import Record, WrongClock
from yure_sim.replay.summary import StationSummary

# No message comes before it is sent, and the quickest of a station's takes less than the second.
_AHEAD_S, _BEHIND_S = 0.5, 2.0


def wrong_clocks(
    records: Iterable[Record], stations: Iterable[StationSummary] = ()
) -> list[dict[str, Any]]:
    """As their files show, and as their messages do."""
    found = [(record.code, record.clock) for record in records if record.clock]
    for station in stations:
        lag_s = station.least_lag_s
        if lag_s is not None and not -_AHEAD_S < lag_s < _BEHIND_S:
            evidence = (
                "by when its messages came" if lag_s < 0 else "or else its link was that slow"
            )
            found.append((station.code, WrongClock(-lag_s, evidence)))
    return [
        {
            "code": code,
            "offset_s": round(clock.offset_s, 1),
            "evidence": clock.evidence,
            "corrected": clock.corrected,
        }
        for code, clock in found
    ]
