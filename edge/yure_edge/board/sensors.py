"""Each sensor on its bus. A provisioned board is given only the one that it needs."""

from yure_edge.board.buses import I2cBus, SpiBus
from yure_edge.sensors.adxl355 import Adxl355
from yure_edge.sensors.lsm6dso import Lsm6dso
from yure_edge.sensors.mpu6050 import Mpu6050

adxl355 = (Adxl355, SpiBus)
lsm6dso = (Lsm6dso, I2cBus)
mpu6050 = (Mpu6050, I2cBus)
