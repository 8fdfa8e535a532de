"""Experiments, lessons, sweeps, isometry ratios and baseline methods."""
