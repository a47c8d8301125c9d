"""Everything that files and the command line can name."""
