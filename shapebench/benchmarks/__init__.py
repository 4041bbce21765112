"""Speed and memory benchmarks, as ratios measured in one run."""
