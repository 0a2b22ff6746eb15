"""Train the network that `auto` uses on rendered files."""
