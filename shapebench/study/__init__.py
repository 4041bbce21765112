"""Studies: a TOML file, its plan, its workers and its stored rows."""
