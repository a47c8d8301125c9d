"""Workflow files, clusters and batch runs."""
