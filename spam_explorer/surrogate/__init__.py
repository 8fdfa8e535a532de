"""Fitted components, prediction and Sobol indices."""
