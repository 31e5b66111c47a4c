"""Shapes, and how they nest into compartments."""
