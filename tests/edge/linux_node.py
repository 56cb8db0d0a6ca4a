"""`yure node`, with a chip's model behind the kernel's spidev, i2c-dev and GPIO calls.

Usage: linux_node.py SENSOR START_S ARGUMENT... The model plays a synthetic record from START_S.
"""

import ctypes
import fcntl
import os
import sys
import time
from dataclasses import replace

import periphery

from boards import QUAKE
from yure_sim.boards import chips
from yure_sim.boards.ground import Ground
from yure_tools.cli.main import main

sensor, start_s, *arguments = sys.argv[1:]
ground = Ground(replace(QUAKE, start_us=round(1e6 * float(start_s))))
chip = chips.BY_NAME[sensor](ground, 0.01, 0.05)
real_open, real_ioctl = os.open, fcntl.ioctl


def open_(path, *rest, **options):
    if str(path) in ("/dev/spidev0.0", "/dev/i2c-1"):
        return real_open(os.devnull, os.O_RDWR)
    return real_open(path, *rest, **options)


def transfer(sent, count):
    value = None if count else sent[1]
    return chip.transfer(time.time_ns() // 1000, sent[0], value, count)


def ioctl(descriptor, request, argument, *rest):
    if hasattr(argument, "tx_buf"):
        sent = ctypes.string_at(argument.tx_buf, argument.len)
        data = transfer(sent, (sent[0] & 1) * (argument.len - 1))
        ctypes.memmove(argument.rx_buf + 1, data, len(data))
    elif hasattr(argument, "nmsgs"):
        first, last = argument.msgs[0], argument.msgs[argument.nmsgs - 1]
        if first.addr != chip.ADDRESS:
            raise OSError(121, "Remote I/O error")
        data = transfer(bytes(first.buf[: first.len]), last.len * (last.flags & 1))
        ctypes.memmove(last.buf, data, len(data))
    elif request == periphery.I2C._I2C_IOC_FUNCS:
        argument[0] = periphery.I2C._I2C_FUNC_I2C
    elif request >> 8 & 0xFF != ord("k"):  # all of spidev's others only set things
        return real_ioctl(descriptor, request, argument, *rest)
    return 0


class Gpio:
    def __init__(self, path, line, direction):
        self.line = line

    def write(self, level):
        print("pin", self.line, level, flush=True)


os.open, fcntl.ioctl, periphery.GPIO = open_, ioctl, Gpio
sys.argv = ["yure", "node", *arguments]
main()
