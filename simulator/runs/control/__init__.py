"""The calling thread during a run: it collects segments, shows progress and answers signals."""
