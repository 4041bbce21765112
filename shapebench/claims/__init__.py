"""Claims about a study's rows, and their verdicts."""
