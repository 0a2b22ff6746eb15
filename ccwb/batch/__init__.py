"""Find files, and spread work over processes or a cluster. It knows nothing of color."""
