"""A 3-D ground model from surveys, and the waves that run through it."""
