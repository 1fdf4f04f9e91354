"""Text from users, files and other programs, made fit to show."""


def printable(text: object) -> str:
    """One line, with control characters made visible."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
