"""Tell raw converters the light, through the files that they keep beside a raw."""
