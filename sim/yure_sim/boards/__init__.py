"""The provisioned firmware on real MicroPython, with models for its hardware and its time."""
