"""Reading and checking models."""
