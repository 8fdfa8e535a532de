"""The conventions of other tools, a module for each."""
