"""Receive a feed's records from a SeedLink server of version 3 or 4."""

import asyncio
import json
import re
import time
from contextlib import aclosing
from importlib import metadata
from typing import Any
from urllib.parse import unquote, urlsplit

import numpy as np
import pymseed
from seedlink_client import AsyncSeedLink, SeedLink, SeedLinkError

from yure_aggregator import config
from yure_aggregator.errors import InputError
from yure_sim.feeds.feed import Feed, FeedError

#: How long a record that is out of turn is waited for.
PATIENCE_S = 10.0
# Connecting may take this long, and choosing the streams a little more for each station.
_CONNECTING_S, _CHOOSING_S = 15.0, 1.5
# After a longer outage, what was missed is not asked for, since it would hold up the present.
_RESUMED_S = 120.0
_MOST_RECORD_BYTES = 1 << 16


def _options(settings: config.Feed) -> dict[str, Any]:
    parts, (host, port) = urlsplit(settings.url), settings.address
    login = parts.username and (unquote(parts.username), unquote(parts.password or ""))
    options = {
        "host": host,
        "port": port,
        "tls": parts.scheme == "seedlinks",
        "auth": login or None,
    }
    return options | {"clientname": "Yure", "clientversion": metadata.version("yure")}


def _in_words(error: Exception, settings: config.Feed) -> str:
    """A server may say anything, and may even quote our password."""
    text, password = str(error), unquote(urlsplit(settings.url).password or "")
    text = re.sub(r"(Could not connect) to \S+ (\[.*?\] )?", r"\1: ", text)
    text = text.replace(password, "…") if password else text
    return "".join(filter(str.isprintable, text[:1].lower() + text[1:120]))


class SeedLinkSource:
    def __init__(self, settings: config.Feed, feed: Feed) -> None:
        self._settings, self._feed = settings, feed
        #: By NETWORK_STATION, the number of its last packet.
        self._numbers: dict[str, int] = {}

    async def run(self) -> None:
        """Connect once, and take records until the feed fails, which raises `FeedError`."""
        feed, client = self._feed, AsyncSeedLink(**_options(self._settings))
        # A server that has restarted may number its packets afresh, so a failure to resume is not
        # tried again.
        is_recent = feed.sound_s and time.monotonic() - feed.sound_s < _RESUMED_S
        numbers = self._numbers if is_recent else {}
        for name, station in feed.stations.items():
            sensor, name = station.sensor, name.replace(".", "_")
            selector = f"{sensor.location}{sensor.channels[0][:2]}?"
            client.add_stream(name, selector, numbers.get(name))
        try:
            async with asyncio.timeout(_CONNECTING_S):
                await client.connect()
            self._numbers = {}
            async with asyncio.timeout(_CONNECTING_S + _CHOOSING_S * len(feed.stations)):
                await client.negotiate()
            await self._receive(client, numbers)
        except TimeoutError:
            raise FeedError("it does not answer; is it a SeedLink server?") from None
        except (SeedLinkError, OSError, ValueError) as error:
            raise FeedError(_in_words(error, self._settings)) from None
        finally:
            await client.close()

    async def _receive(self, client: AsyncSeedLink, resumed: dict[str, int]) -> None:
        feed, check_s = self._feed, 0.0
        feed.note_opened()
        try:
            async with asyncio.timeout(None) as limit, aclosing(client.collect(False)) as packets:
                loop = asyncio.get_running_loop()
                limit.reschedule(loop.time() + feed.seconds_to_stall())
                async for packet in packets:
                    feed.count(len(packet.payload))
                    self._take(packet)
                    if (
                        packet.seqnum is not None
                        and packet.station_id.replace("_", ".") in feed.stations
                    ):
                        self._numbers = self._numbers or resumed
                        self._numbers[packet.station_id] = packet.seqnum
                    if loop.time() > check_s:
                        check_s = loop.time() + 1
                        limit.reschedule(loop.time() + feed.seconds_to_stall())
                    await asyncio.sleep(0)  # or a backlog here would keep the other feeds waiting
        except TimeoutError:
            raise feed.stall() from None
        raise FeedError("it ended the stream")

    def _take(self, packet: Any) -> None:
        if packet.payload_format not in ("2", "3"):
            return
        try:
            if len(packet.payload) > _MOST_RECORD_BYTES:
                raise ValueError
            record = packet.record()
            record.unpack_data()
            codes = pymseed.sourceid2nslc(record.sourceid)
        except (SeedLinkError, pymseed.MiniSEEDError, ValueError):
            self._feed.refuse("it sends records that are not sound miniSEED")
            return
        if record.sampletype in ("i", "f", "d"):
            counts = np.array(record.np_datasamples, float)
            self._feed.take(codes, record.starttime // 1000, record.samprate, counts)


def streamed_stations(settings: config.Feed, timeout_s: float) -> set[str]:
    """NETWORK.STATION of each station that the server offers."""
    try:
        with SeedLink(**_options(settings), timeout=timeout_s) as client:
            info = client.info_dict("STATIONS")
        listed = (info.get("seedlink") or info).get("station", [])  # version 3 has XML, and 4 JSON
        return {
            each["id"].replace("_", ".") if "id" in each else f"{each['network']}.{each['name']}"
            for each in listed
        }
    except (SeedLinkError, OSError) as error:
        raise InputError(settings.label, _in_words(error, settings)) from None
    except (json.JSONDecodeError, SyntaxError, LookupError, TypeError, AttributeError):
        raise InputError(settings.label, "it does not list its stations") from None
