"""NGSIM's data, from the US DOT's portal and the cache."""
