"""Grids, site zones, kriging and the seabed environment."""
