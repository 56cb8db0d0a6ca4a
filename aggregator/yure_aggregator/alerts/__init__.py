"""Alerts for named sites: when they are raised, and how they go out."""
