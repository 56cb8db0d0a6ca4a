"""Site response from many earthquakes, after Kawase (2019). Logs are base 10."""
