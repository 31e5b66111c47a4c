"""What is to be run: the points of a sweep, their replicates and the output times."""
