"""From recorded waveforms to slip, stress drop and friction."""
