"""What every method builds on: structs, 32-digit arithmetic, reduction, bounds, special functions."""
