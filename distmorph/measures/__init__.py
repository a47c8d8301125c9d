"""The public measures: an image in, a table out."""
