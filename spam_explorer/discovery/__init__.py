"""The adaptive search for structure, and the check of any structure."""
