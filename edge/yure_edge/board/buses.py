"""SPI and I²C through `machine`."""

import time

from machine import I2C, SPI, Pin

_SPI_HZ, _I2C_HZ = 4_000_000, 400_000


class SpiBus:
    def __init__(self, config: dict) -> None:
        self._select = Pin(config["cs"], Pin.OUT, value=1)
        sck, mosi, miso = Pin(config["sck"]), Pin(config["mosi"]), Pin(config["miso"])
        self._spi = SPI(config["bus"], _SPI_HZ, polarity=0, phase=0, sck=sck, mosi=mosi, miso=miso)

    def read(self, command: int, into: bytearray | memoryview) -> None:
        self._select(0)
        self._spi.write(bytes([command]))
        self._spi.readinto(into)
        self._select(1)

    def write(self, command: int, value: int) -> None:
        self._select(0)
        self._spi.write(bytes([command, value]))
        self._select(1)


class I2cBus:
    def __init__(self, config: dict) -> None:
        # A chip that was cut off in mid-byte holds SDA low until it is clocked out of it.
        clock = Pin(config["scl"], Pin.OPEN_DRAIN, value=1)
        for edge in range(18):
            clock(edge & 1)
            time.sleep_us(5)
        self._i2c = I2C(config["bus"], scl=clock, sda=Pin(config["sda"]), freq=_I2C_HZ)
        self._address = config["address"]

    def read(self, command: int, into: bytearray | memoryview) -> None:
        self._i2c.readfrom_mem_into(self._address, command, into)

    def write(self, command: int, value: int) -> None:
        self._i2c.writeto_mem(self._address, command, bytes([value]))
