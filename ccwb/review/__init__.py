"""A local page on which a person sees what changed, and has the last word (docs/review.md)."""
