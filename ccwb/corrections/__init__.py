"""Ways to remove a light from linear pixels. They take arrays and return values."""
