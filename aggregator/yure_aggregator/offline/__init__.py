"""Solvers that explain an earthquake afterwards."""
