"""The physics of signals, noise and detectors. No input or output."""
