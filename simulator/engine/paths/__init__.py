"""Where a particle is between the ends of a step."""
