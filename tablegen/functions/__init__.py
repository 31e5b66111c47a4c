"""The pair Green's functions, by four independent methods."""
