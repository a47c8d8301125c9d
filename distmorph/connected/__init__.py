"""What one chunk contributes to an operator that follows connected pixels."""
