"""A well-mixed reaction network, in whatever format it came, to particles in a box."""
