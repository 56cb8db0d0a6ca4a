"""The aggregator as a standing service. See docs/server.md."""
