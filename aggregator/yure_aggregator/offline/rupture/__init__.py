"""Spontaneous slip-weakening rupture, by boundary integrals. See docs/rupture.md."""
