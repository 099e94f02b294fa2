"""Lattice sums, Casimir energies and vacua of flat manifolds."""
