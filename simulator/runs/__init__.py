"""Whole runs: results, checkpoints, replicates and sweeps."""
