"""Comparison, drawings, plots and the propagation check."""
