"""Our networks beside the native encodings, each in a process of its own."""
