"""Each sensor on its bus. A provisioned board is given only the one that it needs."""

from yure_edge.board.buses import I2cBus, SpiBus
from yure_edge.sensors.adxl355 import Adxl355
from yure_edge.sensors.lsm6dso import Lsm6dso
from yure_edge.sensors.mpu6050 import Mpu6050


def adxl355(config: dict) -> Adxl355:
    return Adxl355(SpiBus(config), config["range_g"])


def lsm6dso(config: dict) -> Lsm6dso:
    return Lsm6dso(I2cBus(config), config["range_g"])


def mpu6050(config: dict) -> Mpu6050:
    return Mpu6050(I2cBus(config), config["range_g"])
