"""From the text of a workflow file to checked values. No pixel is read here."""
