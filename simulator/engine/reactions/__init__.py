"""Scheduling reactions, and carrying them out."""
