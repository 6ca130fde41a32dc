"""What becomes of each claim while a user's code runs: where it is made, and whether its result is examined."""
