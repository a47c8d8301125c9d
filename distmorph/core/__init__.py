"""What every layer shares: the image model, footprints, errors and limits."""
