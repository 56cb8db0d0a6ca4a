"""What the firmware needs of a MicroPython board. CPython imports none of this."""
