"""The ways to sum one problem, and the choice among them. `compiled.pyx` includes these files."""
