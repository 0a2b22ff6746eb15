"""Train the networks of `auto`."""
