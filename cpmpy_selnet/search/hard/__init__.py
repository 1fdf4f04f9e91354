"""What happens when a search turns out to be hard. Start at ``deciding.py``."""
