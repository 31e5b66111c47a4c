"""Compiling, shared structs, vectors and random numbers. It knows no physics."""
