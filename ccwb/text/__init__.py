"""Text as people really save it: the one place where its encoding and layout are worked out."""
