"""What the engine needs to know of a model at one step length, as flat arrays."""
