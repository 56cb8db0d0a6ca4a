"""What goes wrong between a node and its broker, by seeded chance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yure_shared import messages
from yure_sim.records import spool
from yure_sim.records.record import Record

_OUTAGE_S, _WRONG_CLOCK_S, _UNSET_FOR_S = (10, 60), (1, 3600), 86_400
# The scatter of the shaking that nodes can stand, in natural log; and how long a broker takes to
# notice one that has died.
_TOUGHNESS_SIGMA, _WILL_MS = 0.3, 45_000
_TIMES = ("t", "time", "boot", "since", "link")


def shifted(message: dict, offset_ms: float, drift: float = 0.0, since_ms: int = 0) -> dict:
    """By a clock that is so far ahead, and has run fast by a share `drift` since some time."""
    return message | {
        name: round(ms + offset_ms + drift * (ms - since_ms))
        for name in _TIMES
        if (ms := message.get(name)) is not None
    }


@dataclass(frozen=True)
class NetworkModel:
    """`loss` and `duplicates` are shares of messages; `outages` and `wrong_clocks`, of stations.

    Each message takes up to `delay_s`. Clocks run up to `drift_ppm` fast or slow, and were last set
    up to a day ago. Half of the nodes die at a shaking of `fatal_gal`.
    """

    delay_s: float = 0.0
    loss: float = 0.0
    duplicates: float = 0.0
    outages: float = 0.0
    wrong_clocks: float = 0.0
    drift_ppm: float = 0.0
    fatal_gal: float = math.inf
    seed: int = 0

    def routes(self, records: Sequence[Record]) -> list["Route"]:
        """One for each record."""
        rng, codes = np.random.default_rng([self.seed, 3]), sorted({r.code for r in records})

        def chosen(share: float) -> set[str]:
            return set(rng.permutation(codes)[: math.ceil(share * len(codes) - 1e-9)].tolist())

        cut, wrong = chosen(self.outages), chosen(self.wrong_clocks)
        return [Route(self, record, record.code in cut, record.code in wrong) for record in records]


class Route:
    """One node's clock and link. Times are in ms, and true unless they are in a message."""

    def __init__(self, model: NetworkModel, record: Record, is_cut: bool, is_wrong: bool) -> None:
        rng = np.random.default_rng([model.seed, 4, *record.code.encode()])
        self._model, self._start_ms = model, record.start_us // 1000
        self._rng = np.random.default_rng(
            [model.seed, 5, *record.code.encode(), abs(self._start_ms)]
        )
        self._drift = rng.uniform(-1e-6, 1e-6) * model.drift_ppm
        wrong_s = rng.choice([-1, 1]) * np.exp(rng.uniform(*np.log(_WRONG_CLOCK_S)))
        self._offset_ms = 1000 * (is_wrong * wrong_s + self._drift * rng.uniform(0, _UNSET_FOR_S))
        cut_ms = rng.uniform(self._start_ms, record.end_us / 1000)
        self._outage_ms = (cut_ms, cut_ms + is_cut * 1000 * rng.uniform(*_OUTAGE_S))
        self._death_ms = math.inf
        if model.fatal_gal < math.inf:
            stands_gal = model.fatal_gal * rng.lognormal(0, _TOUGHNESS_SIGMA)
            resting_gal = record.resting_gal()
            for span in spool.spans(record.gal.shape[1]):
                is_fatal = (np.abs(record.gal[:, span] - resting_gal) > stands_gal).any(axis=0)
                if is_fatal.any():
                    self._death_ms = record.time_us(span.start + int(np.argmax(is_fatal))) / 1000
                    break

    def stamped(self, message: dict) -> dict:
        """By the node's own clock."""
        if not (self._offset_ms or self._drift):
            return message
        return shifted(message, self._offset_ms, self._drift, self._start_ms)

    def arrivals_ms(self, message: dict, now_ms: int) -> list[float]:
        """When a message that is sent now reaches the broker: never, once or twice.

        An outage loses what has QoS 0, and holds the rest back.
        """
        model, (cut_ms, mended_ms) = self._model, self._outage_ms
        lost, repeated, first, second = self._rng.random(4).tolist()
        is_cut = cut_ms <= now_ms < mended_ms
        sent_ms = mended_ms if is_cut else now_ms
        if lost < model.loss or sent_ms > self._death_ms:
            return []
        if is_cut and not messages.QOS[message["type"]]:
            return []
        delays = [first, first + second] if repeated < model.duplicates else [first]
        return [sent_ms + 1000 * model.delay_s * share for share in delays]

    @property
    def will_ms(self) -> float:
        """When the broker publishes the node's last will; infinite if it does not die."""
        return self._death_ms + _WILL_MS
