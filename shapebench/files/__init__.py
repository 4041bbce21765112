"""Reading and writing researchers' files."""
