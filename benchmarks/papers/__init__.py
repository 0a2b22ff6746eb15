"""Each paper's own experiment, with our figures beside the published ones."""
