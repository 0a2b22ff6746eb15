"""Ways to find the light in a sample. They take arrays and return values."""
