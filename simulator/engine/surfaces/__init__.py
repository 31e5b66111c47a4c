"""Closed surfaces and the faces that hold particles, as functions of the rules and of vectors.

A path stays a free Gaussian one. Where its particle is follows from a known spot and the free move
since then: in a volume by a billiard, and on a surface by a geodesic. Both keep an even density
even, and neither can leave its compartment or its surface, whatever has shifted the path.
"""
