"""The particles' columns, and the only functions that write them."""
