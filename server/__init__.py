"""The HTTP service for values and tables."""
