"""Outputs that are written in parallel, appear only when whole, and resume after a kill."""
