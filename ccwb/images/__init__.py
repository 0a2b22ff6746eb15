"""Decode, sample and write photographs: one module for each family of formats."""
