"""From the text of a workflow file to checked values. Nothing here opens an image."""
