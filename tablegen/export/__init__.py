"""One pair at one step, as a flat file for other languages, and the C header that reads it."""
