"""Serving the explorer: Voila, its template, kernels, limits and polls."""
