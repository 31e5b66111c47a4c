"""The queue of a step's events."""
