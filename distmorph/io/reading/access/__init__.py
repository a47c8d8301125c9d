"""Reaching files on disk, in buckets and on the web, and telling their versions apart."""
