"""The stored result and its checkpoints: the format, and writing and reading it."""
