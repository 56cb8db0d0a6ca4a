"""Receive a Raspberry Shake's datacast, which is a UDP packet of text for each quarter second."""

import asyncio
import ipaddress
import socket

from yure_aggregator import config
from yure_sim.feeds.feed import Feed, FeedError
from yure_sim.records.shake import parse_packet

#: How long a packet that is out of turn is waited for. One that is lost is never sent again.
PATIENCE_S = 1.0
_MOST_BYTES = 4096
# A packet does not give its rate. This is that of every Shake since 2017.
_USUAL_HZ = 100.0


class DatacastSource:
    """Packets name no station, so the feed has just one."""

    def __init__(self, settings: config.Feed, feed: Feed) -> None:
        self._settings, self._feed = settings, feed

    async def run(self) -> None:
        """Take packets until the feed fails, which raises `FeedError`."""
        host, port = self._settings.address
        try:
            with socket.socket(
                socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
            ) as link:
                link.setblocking(False)
                link.bind((host, port))
                self._feed.note_opened()
                while True:
                    await self._receive(link)
        except TimeoutError:
            raise self._feed.stall() from None
        except OSError as error:
            raise FeedError(f"cannot listen there: {str(error.strerror).lower()}") from None

    async def _receive(self, link: socket.socket) -> None:
        feed, wanted = self._feed, self._settings.sender
        async with asyncio.timeout(feed.seconds_to_stall()):
            await asyncio.sleep(0)  # or a flood here would keep the other feeds waiting
            datagram, origin = await asyncio.get_running_loop().sock_recvfrom(link, _MOST_BYTES)
        feed.count(len(datagram))
        sender = ipaddress.ip_address(origin[0].partition("%")[0])
        if wanted and str(getattr(sender, "ipv4_mapped", None) or sender) != wanted:
            feed.refuse(f"packets come from {sender}, which is not its sender")
            return
        try:
            channel, start_s, counts = parse_packet(datagram)
        except ValueError:
            feed.refuse("it sends packets that are not a Raspberry Shake's")
            return
        (sensor,) = (station.sensor for station in feed.stations.values())
        codes = (sensor.network, sensor.place.code, sensor.location, channel)
        feed.take(codes, round(1e6 * start_s), sensor.rate_hz or _USUAL_HZ, counts)
