"""One trial, from its start to its judged result."""
