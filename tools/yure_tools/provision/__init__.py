"""A folder that makes a board or a Pi a node."""
