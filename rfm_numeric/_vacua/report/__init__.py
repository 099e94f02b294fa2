"""What is told of a point: its slope, masses, stability and scales."""
