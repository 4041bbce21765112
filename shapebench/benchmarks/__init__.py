"""Measurements of speed and memory. Each compares things that were timed in the same run."""
