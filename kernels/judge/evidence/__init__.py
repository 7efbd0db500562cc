"""What is gathered from a lane for the rules to read."""
