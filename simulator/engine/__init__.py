"""The compiled step. `step.py` shows it whole; every other module is one phase or tool."""
