"""Push alerts and detections to phones, chat and e-mail, through Apprise."""

import contextlib
import logging
from typing import Any

from yure_aggregator.alerts.sender import Sender
from yure_aggregator.alerts.wording import in_words
from yure_aggregator.config import Site
from yure_aggregator.errors import InputError


def push_senders(site: Site) -> list[Sender]:
    """One for each of a site's `notify`. Any part of such a URL may be a secret, even its host."""
    if not site.notify:
        return []
    try:
        import apprise
    except ImportError:
        raise InputError(f"site {site.name}", "notify needs `pip install 'yure[push]'`") from None
    # These would log URLs, which hold tokens.
    for name in ("apprise", "urllib3"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    senders = []
    for number, url in enumerate(site.notify, 1):
        target = apprise.Apprise()
        with contextlib.suppress(Exception):  # its plugins raise every kind
            target.add([url])
        if len(target) != 1:
            cause = f"notify[{number}] is not one of Apprise's URLs, such as ntfy://TOPIC"
            raise InputError(f"site {site.name}", cause)
        name = f"notify[{number}] of {site.name}, {target[0].service_name}"
        senders.append(Sender(name, lambda message, to=target: _push(to, site, message)))  # type: ignore[misc]
    return senders


def _push(target: Any, site: Site, message: dict) -> str:
    title, body = in_words(message, site)
    is_urgent = not message["exercise"] and message.get("status") != "cancelled"
    kind = "warning" if is_urgent else "info"
    # Stated as text, it is escaped for the services that would read it as markup.
    is_sent = target.notify(body=body, title=title, notify_type=kind, body_format="text")
    return "" if is_sent else "the service did not take the message"
