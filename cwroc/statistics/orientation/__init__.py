"""The engine that averages a likelihood over the star's orientation; see average.py."""
