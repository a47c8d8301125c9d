"""What a workflow will take, worked out before any pixel is computed."""
