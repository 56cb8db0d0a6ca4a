"""Picks and event peaks, kept until the broker is known to have had them for a while.

They wait in memory first, and reach the flash only when the link is down or slow. So a node whose
link is sound never writes one.
"""

from yure_edge.uplink.journal import Journal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MOST_IN_MEMORY = 10
_PATIENCE_MS, _BETWEEN_WRITES_MS, _AFTER_FAILURE_MS = 4000, 1000, 60_000
_SENT_MS = 2


class Outbox:
    def __init__(self, folder: str) -> None:
        self.journal = Journal(folder)
        #: How many messages found room neither in memory nor on flash, and why.
        self.dropped = 0
        self.problem = ""
        # [topic, payload, when it was sent on this link or None]
        self._entries: list = []
        self._write_ms = 0
        # When the last line of the journal's oldest file was sent.
        self._file_sent_ms: int | None = None

    def add(self, topic: str, payload: bytes) -> None:
        self._entries.append([topic, payload, None])
        if len(self._entries) > _MOST_IN_MEMORY:
            self._entries.pop(0)
            self.dropped += 1

    def is_empty(self) -> bool:
        return not (self._entries or self.journal.files)

    def send(self, publish: "Callable", now_ms: int) -> int | None:
        """Publish what is new, then one old one. Returns when the first unconfirmed was sent."""
        first_ms, journal = self._file_sent_ms, self.journal
        for entry in self._entries:
            if entry[_SENT_MS] is None:
                if not publish(entry[0], entry[1], 1):
                    return first_ms
                entry[_SENT_MS] = now_ms
            first_ms = min(entry[_SENT_MS], first_ms or now_ms)
        if journal.files and self._file_sent_ms is None:
            saved = journal.peek()
            if saved is None:
                self._file_sent_ms = now_ms
            elif publish(saved[0], saved[1], 1):
                journal.seek(saved[2])
        return first_ms

    def confirm(self, until_ms: int) -> None:
        """Forget what was sent by then."""
        self._entries = [e for e in self._entries if e[_SENT_MS] is None or e[_SENT_MS] > until_ms]
        if self._file_sent_ms is not None and self._file_sent_ms <= until_ms:
            self._file_sent_ms = None
            self.journal.remove_oldest()

    def rewind(self) -> None:
        """The link is lost, so all that is unconfirmed must go again."""
        for entry in self._entries:
            entry[_SENT_MS] = None
        self._file_sent_ms = None
        self.journal.seek(0)

    def save(self, now_ms: int, at_once: bool = False) -> None:
        """Move to the flash what could not be sent, or has long been unconfirmed."""
        if not self._entries or (now_ms < self._write_ms and not at_once):
            return
        crowded = at_once or len(self._entries) > _MOST_IN_MEMORY // 2
        sent_ms = self._entries[0][_SENT_MS]
        if crowded or sent_ms is None or now_ms - sent_ms > _PATIENCE_MS:
            discarded = self.journal.discarded
            try:
                self.journal.append(self._entries)
                self._entries, self.problem = [], ""
            except OSError as error:
                self.problem = f"cannot save messages: {error}"
            if self.journal.discarded != discarded:
                self._file_sent_ms = None
            self._write_ms = now_ms + (_AFTER_FAILURE_MS if self.problem else _BETWEEN_WRITES_MS)
