"""Which of a station's sensors stands for the ground there. Files, fetches and feeds all ask."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from yure_sim.records.levels import Levels

ON_A_STRUCTURE = "its sensor is on a structure, which shakes more than the ground"
_IN_A_STRUCTURE = re.compile(
    r"roof|penthouse|crest|deck|屋上"
    r"|\b(top|upper|second|third|(?!1st)\d+(st|nd|rd|th)) +(fl|level|stor)"
    r"|\b(floor|level) +([2-9]|[1-9]\d)\b",
    re.I,
)
# A sensor this far above the station's lowest ground is on a structure.
_STOREY_M = 3.0
# A channel with only noise is dead if another sensor saw this many times as much.
_DEAD_BESIDE = 5.0


@dataclass(frozen=True)
class Candidate:
    """`levels_gal` are by component, and are known only where there are samples to look at."""

    name: str
    components: int
    is_velocity: bool
    rate_hz: float
    elevation_m: float | None = None
    depth_m: float = 0.0
    description: str = ""
    is_clipped: bool = False
    levels_gal: Sequence[Levels] = field(default=(), compare=False)

    @classmethod
    def of(cls, name: str, channel: Any, components: int, **known: Any) -> "Candidate":
        """From one of its ObsPy channels, or None."""
        if channel is not None:
            words = (channel.description, *(comment.value for comment in channel.comments))
            known |= {"elevation_m": float(channel.elevation), "depth_m": float(channel.depth or 0)}
            known["description"] = " ".join(filter(None, words))
        return cls(name, components, **known)


def is_in_a_structure(description: str) -> bool:
    return bool(_IN_A_STRUCTURE.search(description))


def rank(candidates: Sequence[Candidate]) -> list[tuple[int, str]]:
    """Each one's place in the list, best first, with why it comes after the best."""
    grounds_m = [c.elevation_m + c.depth_m for c in candidates if c.elevation_m is not None]
    levels = [each for c in candidates if c.components == 3 for each in c.levels_gal]
    strongest_gal = max((each.peak for each in levels if each.has_signal), default=0.0)

    def faults(c: Candidate) -> dict[str, float]:
        """In order of weight. Less is better."""
        above_m = 0 if c.elevation_m is None else c.elevation_m - min(grounds_m)
        is_dead = [
            not each.peak or (not each.has_signal and _DEAD_BESIDE * each.peak < strongest_gal)
            for each in c.levels_gal
        ]
        return {
            "is dead": 3 - c.components + sum(is_dead),
            "is on a structure": is_in_a_structure(c.description) or c.depth_m < -_STOREY_M,
            "is above the ground": above_m * (above_m > _STOREY_M and c.depth_m <= 0),
            "clipped": c.is_clipped,
            "measures velocity": c.is_velocity,
            "is deeper": abs(c.depth_m),
            "is slower": -c.rate_hz,
        }

    scores = [faults(each) for each in candidates]
    order = sorted(range(len(scores)), key=lambda k: (*scores[k].values(), candidates[k].name))

    def reason(k: int) -> str:
        worse = (why for why, score in scores[k].items() if score > scores[order[0]][why])
        why = next(worse, "is no better")
        return "has fewer components" if why == "is dead" and candidates[k].components < 3 else why

    return [(k, reason(k)) for k in order]
