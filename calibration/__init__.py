"""Scripts that make the tables and weights that ccwb ships. Run them with `python -m`."""
