"""Commands and the Voila launcher."""
