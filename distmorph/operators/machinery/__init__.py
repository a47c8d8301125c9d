"""What operators are made of. Nothing here is public."""
