"""Calls as people make them: in physical units, and as text. Shared by `Pair`, `eval` and HTTP."""
