"""Pass a drill on to the dashboard and to the chosen sites' receivers.

`yure drill` solves its own earthquake and sends the results, so the live engine and the store never
see a drill. See docs/reference/protocol.md.
"""

import time
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from yure_aggregator.config import Config
from yure_aggregator.messaging.session import Session
from yure_aggregator.pipeline.batch import Batch
from yure_aggregator.service.receivers import Receivers
from yure_aggregator.service.web.dashboard import Dashboard
from yure_shared import messages, topics

ID_PREFIX = "drill-"
# No drill is shown for this long after a real alert or a new real earthquake.
_CLEAR_S = 300.0
# A drill sends its state several times a second, so one that is silent this long has ended.
_SILENT_S = 3.0
_Id = Annotated[str, Field(pattern=rf"^{ID_PREFIX}[\w-]{{1,80}}$")]


class _Marked(BaseModel):
    model_config = ConfigDict(extra="allow")
    id: _Id
    exercise: Literal[True]


class _Alert(_Marked):
    type: Literal["alert"]
    site: str
    sequence: int


class _State(_Marked):
    sites: list[str]
    events: list[_Marked] = Field(max_length=20)
    alerts: list[_Alert]
    stations: list[tuple[str, float, float, float | None]]


class DrillRelay:
    def __init__(
        self, config: Config, session: Session, dashboard: Dashboard, receivers: Receivers
    ) -> None:
        self._root, self._sites = config.root, {site.name for site in config.sites}
        self._session, self._dashboard, self._receivers = session, dashboard, receivers
        self._id, self._heard_s, self._real_s = "", -_SILENT_S, -_CLEAR_S
        #: By alert: its site, and the number of the last message that was passed on.
        self._passed: dict[str, tuple[str, int]] = {}
        self.topic = topics.drill_topic(config.root)

    def note_real(self, batch: Batch) -> None:
        if batch.alerts or any(event["version"] == 1 for event in batch.events):
            self._real_s = time.monotonic()

    def receive(self, payload: bytes) -> bool:
        """Returns False for what is not a drill's state."""
        try:
            state = _State.model_validate_json(payload)
        except ValidationError:
            return False
        reply: dict[str, Any] = {"v": messages.VERSION, "id": state.id}
        if refusal := self._refusal(state):
            reply["error"] = refusal
        else:
            self._pass_on(state)
            reply["deliveries"] = [
                {"site": site, "receiver": sender.name, "problem": sender.outcomes.get(name)}
                for name, (site, _) in self._passed.items()
                for sender in self._receivers.of(site)
            ]
        self._session.publish_now(topics.drill_topic(self._root, "reply"), messages.encode(reply))
        return True

    def _refusal(self, state: _State) -> str:
        if time.monotonic() - self._real_s < _CLEAR_S:
            return f"there has been a real earthquake in the last {_CLEAR_S / 60:.0f} minutes"
        if state.id != self._id and time.monotonic() - self._heard_s < _SILENT_S:
            return "another drill is under way"
        unknown = sorted(set(state.sites) - self._sites)
        return f"it has no site {unknown[0]}; restart it if that is new" if unknown else ""

    def _pass_on(self, state: _State) -> None:
        if state.id != self._id:
            self._id, self._passed = state.id, {}
        self._heard_s, shown = time.monotonic(), state.model_dump()
        for alert in shown["alerts"]:
            site, (_, passed) = alert["site"], self._passed.get(alert["id"], ("", 0))
            if site in state.sites and alert["sequence"] > passed:
                self._passed[alert["id"]] = site, alert["sequence"]
                topic = topics.alert_topic(self._root, site, "drills")
                self._session.publish(topic, messages.encode(alert))
                self._receivers.send_alert(alert)
        self._dashboard.tell("drill", shown)
