"""Send events and alerts to the broker, the receivers, the dashboard and the log."""

import structlog

from yure_aggregator.config import Config
from yure_aggregator.messaging.session import Session
from yure_aggregator.pipeline.batch import Batch, detection_message, publish
from yure_aggregator.pipeline.failures import Failures
from yure_aggregator.service.receivers import Receivers
from yure_aggregator.service.web.dashboard import Dashboard

_log = structlog.get_logger()


def _log_keys(what: str, message: dict, keys: str) -> None:
    _log.info(what, **{key: message[key] for key in keys.split()})


class Publishers:
    def __init__(
        self,
        config: Config,
        session: Session,
        dashboard: Dashboard,
        receivers: Receivers,
        failures: Failures,
    ) -> None:
        self._receivers, self._failures = receivers, failures
        self._config, self._session, self._dashboard = config, session, dashboard

    def send(self, batch: Batch, now_ms: int) -> None:
        """An output that raises is reported, and the others still get the batch."""
        for part, output in (
            ("publishing", self._publish),
            ("the dashboard", self._dashboard.show),
            ("the log", self._write_log),
        ):
            try:
                output(batch)
            except Exception as error:
                self._failures.report(part, error, now_ms)

    def _publish(self, batch: Batch) -> None:
        config, receivers = self._config, self._receivers
        publish(batch, config.root, self._session.publish, config.name, receivers.send_alert)
        for detection in batch.detections:
            receivers.send_detection(detection_message(detection))

    def _write_log(self, batch: Batch) -> None:
        for event in batch.events:
            if event["version"] == 1 or event["withdrawn"]:
                _log_keys("earthquake", event, "id lat lon magnitude n_stations withdrawn exercise")
        for each in batch.distant:
            if each["version"] == 1:
                _log_keys("distant earthquake", each, "id back_azimuth_deg n_stations exercise")
        for each in batch.detections:
            if not each["ongoing"]:
                _log_keys("local detection", each, "id station intensity exercise")
        for alert in batch.alerts:
            _log_keys("alert", alert, "id site status intensity")
