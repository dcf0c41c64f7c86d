"""Markdown tables, printed a row at a time."""


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names):
    print_row(*names)
    print("|" + "---|" * len(names))


def with_error(values):
    """Return a mean with its standard error in brackets."""
    return "" if values.isna().all() else f"{values.mean():.3f} ({values.sem():.3f})"
