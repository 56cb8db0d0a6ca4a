"""From a message to the broker, through outages and reboots."""
