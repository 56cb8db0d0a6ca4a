"""An alert or a local detection as a title and a few sentences, in English or Japanese."""

import math
from datetime import UTC, datetime

from yure_aggregator.config import Site
from yure_aggregator.utc import parse_time

# Each phrase in English, and in Japanese.
_PHRASES = {
    "drill": ("DRILL: ", "【訓練】"),
    "not real": (
        "This is a drill, not a real earthquake.",
        "これは訓練です。実際の地震ではありません。",
    ),
    "jma": ("JMA intensity {}", "震度{}"),
    "mercalli": ("Mercalli intensity {}", "メルカリ震度{}"),
    "expected": ("Earthquake: {level} expected at {site}", "地震: {site}で{level}の見込み"),
    "cancelled": ("Earthquake alert cancelled at {site}", "{site}への地震アラートを取り消しました"),
    "coming": (
        "Shaking in {} s. Drop, cover and hold on.",
        "あと{}秒で揺れます。身を守ってください。",
    ),
    "arrived": (
        "The shaking has arrived, or is about to.",
        "まもなく揺れるか、すでに揺れています。",
    ),
    "passed": ("The shaking arrived {} s ago.", "揺れは{}秒前に到達しました。"),
    "source": (
        "About M{magnitude}, {place}, at {time}.",
        "{time}、{place_ja}で推定M{magnitude}の地震。",
    ),
    "unsized": ("It began {place}, at {time}.", "{time}、{place_ja}で地震。"),
    "shaking": ("{station} is shaking: {level} so far", "{station}で揺れを検知中: 現在{level}"),
    "shook": ("{station} shook: {level}", "{station}で揺れを検知: {level}"),
    "peak": ("It began at {time}, and reached {gal} gal.", "{time}に始まり、最大{gal} galでした。"),
    "distance": (
        "If it was an earthquake, it was about {} km away.",
        "地震であれば、震源まで約{} kmです。",
    ),
    "limit": (
        "If it was an earthquake, it was a large one, within about {} km.",
        "地震であれば規模が大きく、震源まで約{} km以内です。",
    ),
    "alone": (
        "This is one sensor's reading, and may not be an earthquake.",
        "1台のセンサーだけの観測で、地震とは限りません。",
    ),
    "located": (
        "The network located an earthquake at that time.",
        "観測網が同時刻の地震を捉えました。",
    ),
}


def in_words(message: dict, site: Site) -> tuple[str, str]:
    """In the site's language, on its rule's scale, and in the server's time zone."""
    is_japanese = site.language == "ja"

    def say(phrase: str, *values: object, **more: object) -> str:
        return _PHRASES[phrase][is_japanese].format(*values, **message | more)

    if site.mercalli is None:
        name = message["intensity_class"] or ""
        level = say("jma", name.replace("-", "弱").replace("+", "強") if is_japanese else name)
    else:
        level = say("mercalli", message["mercalli_class"])
    if message["type"] == "detection":
        title = say("shaking" if message["ongoing"] else "shook", level=level)
        lines = [say("peak", time=_local(message["time"]), gal=f"{message['pga_gal']:.1f}")]
        if km := message["distance_km"]:
            most_km = km + message["distance_error_km"]
            lines += [
                say("limit", most_km) if message["distance_is_limit"] else say("distance", km)
            ]
        lines += [say("located" if message["event"] else "alone")]
    else:
        stands = message["status"] != "cancelled"
        title, lines = say("expected" if stands else "cancelled", level=level), []
        if stands and (left_s := message["seconds_until_s"]) is not None:
            phrase = "coming" if left_s >= 1 else "arrived" if left_s > -5 else "passed"
            lines.append(say(phrase, math.floor(abs(left_s))))
        phrase = "unsized" if message["magnitude"] is None else "source"
        lines.append(say(phrase, time=_local(message["origin_time"])))
    if message["exercise"]:
        title, lines = say("drill") + title, [say("not real"), *lines]
    return title, "\n".join(lines)


def _local(time: str) -> str:
    return datetime.fromtimestamp(parse_time(time), UTC).astimezone().strftime("%H:%M:%S %Z")
