"""Our networks beside the native encodings, each run in a child process."""
