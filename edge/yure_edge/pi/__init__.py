"""What the firmware needs of a Raspberry Pi, or any Linux. MicroPython imports none of this."""
