"""What all the layers need: stopping, child processes, whole files, pictures and text."""
