"""The cell lists, and the searches through them."""
