"""A seeded, synthetic world bond market."""
