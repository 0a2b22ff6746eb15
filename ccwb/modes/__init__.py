"""The ways to correct a photograph. Each is one file here, and one line in `registry`."""
