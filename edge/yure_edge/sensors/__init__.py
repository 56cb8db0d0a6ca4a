"""Accelerometers: their FIFO drivers, and samples levelled and stamped as they are read."""
