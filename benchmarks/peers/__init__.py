"""greenbd beside Smoldyn, eGFRD and ReaDDy. See docs/benchmarks.md."""
