"""Linux as the firmware's `yure_edge.interfaces.Host`. The system sees to network and clock."""

import contextlib
import os
import socket
import sys
import time
from pathlib import Path

import periphery

from yure_edge.interfaces import Sensor
from yure_edge.pi.buses import I2cBus, SpiBus
from yure_edge.pi.mqtt import PahoConnection
from yure_edge.pi.system_clock import SystemClock
from yure_edge.sensors.adxl355 import Adxl355
from yure_edge.sensors.lsm6dso import Lsm6dso
from yure_edge.sensors.mpu6050 import Mpu6050
from yure_edge.uplink.uplink import client_id

_GPIO_CHIP = "/dev/gpiochip0"
_FEED_US = 2_000_000
_PARTS: dict[str, tuple] = {
    "adxl355": (Adxl355, SpiBus),
    "lsm6dso": (Lsm6dso, I2cBus),
    "mpu6050": (Mpu6050, I2cBus),
}


class Pi:
    memory_s = 20

    def __init__(self, config: dict, folder: Path) -> None:
        self._config = config
        self._start_ns = time.monotonic_ns()
        self._bus: SpiBus | I2cBus | None = None
        self._fed_us = -_FEED_US
        self._alarm: periphery.GPIO | None = None
        self._alarm_is_on = False
        self._problem = ""
        self.rate_hz = _PARTS[config["sensor"]][0].RATE_HZ
        self.folder = f"{folder}/"
        self.clock = SystemClock(self.now_us, config.get("clock_error_ms"))

    def now_us(self) -> int:
        return (time.monotonic_ns() - self._start_ns) // 1000

    def poll(self, broker_is_up: bool) -> bool:
        self.clock.poll()
        if self.now_us() - self._fed_us >= _FEED_US:
            self._fed_us = self.now_us()
            _tell_systemd(b"WATCHDOG=1")
        return True

    def rest(self, ms: int) -> None:
        time.sleep(ms / 1000)

    def open_sensor(self) -> Sensor:
        config = self._config
        if self._bus:
            self._bus.close()
            self._bus = None
        driver, bus = _PARTS[config["sensor"]]
        self._bus = bus(config)
        return driver(self._bus, config["range_g"])

    def connect(self, will: tuple[str, bytes] | None, commands_topic: str) -> PahoConnection:
        name = client_id(commands_topic, self._config)
        return PahoConnection(self._config, name, will, commands_topic)

    def set_alarm(self, on: bool) -> None:
        """A pin that cannot be used is reported, and does not stop the node."""
        if "alarm_pin" not in self._config or self._problem:
            return
        try:
            self._alarm = self._alarm or periphery.GPIO(
                _GPIO_CHIP, self._config["alarm_pin"], "low"
            )
            if on != self._alarm_is_on:
                self._alarm.write(on)
                self._alarm_is_on = on
        except (OSError, LookupError) as error:
            self._problem = f"alarm_pin: {getattr(error, 'strerror', error)}"[:120]
            self.log(self._problem)

    def health(self) -> dict:
        problem = {"problem": self._problem} if self._problem else {}
        return {"sensor": self._config["sensor"], **problem}

    def log(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)


def _tell_systemd(state: bytes) -> None:
    """sd_notify(3). Outside a service there is no one to tell."""
    if name := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(state, "\0" + name[1:] if name[0] == "@" else name)
