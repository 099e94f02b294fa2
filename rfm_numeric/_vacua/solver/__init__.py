"""From given starts to zeros of the gradient."""
