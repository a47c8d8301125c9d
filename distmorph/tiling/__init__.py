"""Work on chunks, arranged so that the chunks never show."""
