"""Running the members of a plan: in a thread, in worker processes or on a Dask cluster."""
