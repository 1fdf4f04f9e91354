"""CPMpy expressions as such: reading, building, accepting, checking and sending them."""
