"""Figures of the analysis results."""
