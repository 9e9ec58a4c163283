"""gaitd.toml: its tables, read and checked."""
