"""Looking at results: plots, exports, and the mass-action curve to compare them with."""
