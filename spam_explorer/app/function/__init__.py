"""The parts of the Your function tab."""
