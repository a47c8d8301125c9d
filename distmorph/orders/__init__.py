"""Orders pick the winner of each window."""
