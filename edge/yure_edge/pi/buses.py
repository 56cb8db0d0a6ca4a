"""SPI and I²C through Linux's spidev and i2c-dev."""

import periphery

from yure_edge.sensors.chip import SensorError

_SPI_HZ = 4_000_000


def _unusable(path: str, kind: str, error: OSError) -> SensorError:
    return SensorError(
        f"{path}: {str(error.strerror).rpartition(': ')[2].lower()}; enable {kind} with "
        f"raspi-config, and check that this user is in the {kind.lower()} group"
    )


class SpiBus:
    """`cs` is the bus's chip select, 0 or 1, and no GPIO number."""

    def __init__(self, config: dict) -> None:
        path = f"/dev/spidev{config['bus']}.{config.get('cs', 0)}"
        try:
            self._spi = periphery.SPI(path, 0, _SPI_HZ)
        except OSError as error:
            raise _unusable(path, "SPI", error) from None

    def read(self, command: int, into: bytearray | memoryview) -> None:
        into[:] = bytes(self._spi.transfer(bytes([command]) + bytes(len(into))))[1:]

    def write(self, command: int, value: int) -> None:
        self._spi.transfer(bytes([command, value]))

    def close(self) -> None:
        self._spi.close()


class I2cBus:
    def __init__(self, config: dict) -> None:
        path, self._address = f"/dev/i2c-{config['bus']}", config["address"]
        try:
            self._i2c = periphery.I2C(path)
        except OSError as error:
            raise _unusable(path, "I2C", error) from None

    def read(self, command: int, into: bytearray | memoryview) -> None:
        answer = periphery.I2C.Message(bytes(len(into)), read=True)
        self._i2c.transfer(self._address, [periphery.I2C.Message(bytes([command])), answer])
        into[:] = bytes(answer.data)

    def write(self, command: int, value: int) -> None:
        self._i2c.transfer(self._address, [periphery.I2C.Message(bytes([command, value]))])

    def close(self) -> None:
        self._i2c.close()
