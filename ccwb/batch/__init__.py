"""Many files: find them, name their outputs, and spread them over workers."""
