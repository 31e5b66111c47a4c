"""Choosing a step, refusing one that cannot work, and explaining both."""
