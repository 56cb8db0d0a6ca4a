"""Time: UTC against the uptime counter, and the uptime counter against the samples."""
