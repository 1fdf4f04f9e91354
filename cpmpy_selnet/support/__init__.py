"""What all the layers need: stopping, child processes, pictures, printable text, the version."""
