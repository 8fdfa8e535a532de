"""A study of an outside simulator: a storage, the state of each evaluation, and a method."""
