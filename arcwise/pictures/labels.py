"""Labels that fit on one line."""


def one_line(label: object) -> str:
    """Line ends and other control characters become spaces."""
    return "".join(character if character.isprintable() else " " for character in str(label))
