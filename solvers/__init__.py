"""The shipped backends, one a file."""
