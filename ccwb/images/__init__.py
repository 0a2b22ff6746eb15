"""What all formats share: pictures and their frames, sampling, and metadata."""
