"""Looking at results: plots and exports."""
