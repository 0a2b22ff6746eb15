"""Measure methods against known lights."""
