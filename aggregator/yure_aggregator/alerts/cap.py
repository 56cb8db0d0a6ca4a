"""An alert in the Common Alerting Protocol, version 1.2 (OASIS, 2010)."""

from xml.etree import ElementTree

from yure_aggregator.alerts.rules import Alert
from yure_shared import topics

_NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
_MESSAGE_TYPES = {"issued": "Alert", "updated": "Update", "cancelled": "Cancel"}
# By the least JMA intensity of each.
_SEVERITIES = ((5.5, "Extreme"), (4.5, "Severe"), (3.5, "Moderate"), (-99, "Minor"))
_PARAMETERS = (
    *("intensity", "intensity_class", "probability", "rule_intensity"),
    *("mercalli", "mercalli_class", "rule_mercalli"),
    *("magnitude", "origin_time", "lat", "lon", "depth_km", "place"),
)
_AREA_KM = 5


def to_cap(alert: Alert, network: str) -> bytes:
    """`network` is the sender's name."""
    root, sender = ElementTree.Element("alert", xmlns=_NAMESPACE), topics.level(network)
    earlier = enumerate(alert["earlier_sent"], 1)
    _add(
        root,
        identifier=f"{alert['id']}-{alert['sequence']}",
        sender=sender,
        sent=_time(alert["sent"]),
        status="Exercise" if alert["exercise"] else "Actual",
        msgType=_MESSAGE_TYPES[alert["status"]],
        scope="Public",
        note="An exercise, not a real earthquake." if alert["exercise"] else None,
        references=" ".join(f"{sender},{alert['id']}-{k},{_time(sent)}" for k, sent in earlier),
        incidents=alert["event"],
    )
    info = ElementTree.SubElement(root, "info")
    is_active = alert["status"] != "cancelled"
    words = f"{_intensity_in_words(alert)} expected" if is_active else "Alert cancelled"
    epicentre = f"The epicentre is {alert['place']}. " if "place" in alert else ""
    _add(
        info,
        category="Geo",
        event="Earthquake",
        responseType="Shelter" if is_active else "AllClear",
        urgency="Immediate" if is_active else "Past",
        severity=_severity(alert["intensity"]) if is_active else "Unknown",
        certainty=_certainty(alert.get("probability")) if is_active else "Unlikely",
        onset=alert["s_wave_time"] and _time(alert["s_wave_time"]),
        expires=_time(alert["expires"]),
        senderName=network,
        headline=f"{'EXERCISE: ' * alert['exercise']}{words} at {alert['site']}",
        description=f"{epicentre}An automatic estimate by Yure, which is not a certified warning "
        "service.",
        instruction="Drop, cover and hold on." if is_active else None,
    )
    for name in (each for each in _PARAMETERS if alert.get(each) is not None):
        _add(ElementTree.SubElement(info, "parameter"), valueName=name, value=str(alert[name]))
    circle = f"{alert['site_lat']:.4f},{alert['site_lon']:.4f} {_AREA_KM}"
    _add(ElementTree.SubElement(info, "area"), areaDesc=alert["site"], circle=circle)
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)


def _intensity_in_words(alert: Alert) -> str:
    """On the scale of the site's rule."""
    if alert.get("rule_mercalli") is None:
        return f"JMA intensity {alert['intensity_class']}"
    return f"Modified Mercalli intensity {alert['mercalli_class']}"


def _severity(intensity: float) -> str:
    return next(name for least, name in _SEVERITIES if intensity >= least)


def _certainty(probability: float | None) -> str:
    """CAP's "Likely" is above one half. An alert that an older release stored has no figure."""
    return "Likely" if probability is None or probability > 0.5 else "Possible"


def _add(parent: ElementTree.Element, **children: str | None) -> None:
    for tag, text in children.items():
        if text:  # XML cannot hold the two characters that are removed
            text = text.replace("\ufffe", "").replace("\uffff", "")
            ElementTree.SubElement(parent, tag).text = text


def _time(text: str) -> str:
    """CAP has no fractions and no Z, and writes UTC as -00:00."""
    return f"{text[:19]}-00:00"
