"""File formats. Each declares its own signature and suffixes, and `registry` lists them."""
