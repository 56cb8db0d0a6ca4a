"""Synthetic messages, made directly: for loads too large or too long to run real nodes for."""
