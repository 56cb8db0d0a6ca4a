"""Other people's sensors as stations: their samples are streamed in, each through a real node."""
