"""Finite groups of isometries of the torus."""
