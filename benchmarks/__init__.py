"""Measurements of speed, quality and memory. Run `python -m benchmarks --help`."""
