"""One reader for each kind of file. Each describes its file as layers, and reads no pixel."""
