"""Long jobs that keep their progress in a file: sweeps and studies."""
