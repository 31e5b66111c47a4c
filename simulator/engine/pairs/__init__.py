"""The laws of an isolated pair, read from its tables."""
