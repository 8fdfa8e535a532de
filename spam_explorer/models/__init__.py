"""What is queried: black boxes, synthetic models, their shapes and their noise."""
