"""Where to start, and which of the points found are distinct."""
