"""The benchmarks' tables, in the form that the manual shows them."""


def print_row(cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_header(titles, text_columns=(0,)):
    """All other columns hold numbers, and are set to the right."""
    print_row(titles)
    print_row("---" if place in text_columns else "---:" for place in range(len(titles)))


def print_table(titles, rows):
    print_header(titles)
    for cells in rows:
        print_row(cells)
    print()
