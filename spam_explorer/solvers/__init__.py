"""Sparse recovery: (P1) and (P2) solved exactly, by cvxpy, or approximated by IHT."""
