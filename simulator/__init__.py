"""Models, the particle engine and results."""
