"""Where to query: hash families, grids, masked points and signed sums."""
