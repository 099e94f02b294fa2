"""The functions that Python calls. `compiled.pyx` includes these files."""
