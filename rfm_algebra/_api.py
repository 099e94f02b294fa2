"""The public names that need SymPy."""
