"""The reachable singular-value region of a channel."""
