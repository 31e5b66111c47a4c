"""The tables: their format, and building, checking and interpolating them."""
