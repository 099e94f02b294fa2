"""Single isometries of the torus: rotations, their spin lifts, and what one element determines."""
