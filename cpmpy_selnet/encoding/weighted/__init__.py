"""Sums with weights or sorted parts: merged runs, digits or adders."""
