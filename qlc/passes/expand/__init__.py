"""Decomposition of multi-controlled gates, oracles and declared gates into standard gates, with ancillas."""
