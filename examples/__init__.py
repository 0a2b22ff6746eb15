"""Generated sample photographs, and the demo that uses them."""
