"""From draws to thresholds and detection probabilities, with intervals; see calibration.py."""
