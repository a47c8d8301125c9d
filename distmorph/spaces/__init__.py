"""Spaces turn pixels into keys, the numbers that an order compares."""
