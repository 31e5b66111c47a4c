"""When a pair reacts, and where it is if it has not: the laws and their inverses, compiled."""
