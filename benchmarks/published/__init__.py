"""The published models among the examples, beside their published answers."""
