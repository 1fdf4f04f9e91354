"""Large neighbourhood search (LNS), which improves solutions and proves nothing."""
