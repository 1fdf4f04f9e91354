"""OR-Tools models without CPMpy."""
