"""The sections of scripts/benchmark.py. Each has a function `rows(bench)` that gives its table."""
