"""How a notice fails to be taken."""

MAX_CAUSE_LENGTH = 300


class NotTaken(Exception):
    """`refused`: it answered, so this one notice may be to blame. `gone`: it wants no more."""

    def __init__(
        self, cause: str, *, refused: bool = False, gone: bool = False, wait_s: float = 0
    ) -> None:
        # Part of it is the other side's text, and it will be shown on a terminal.
        printable = "".join(letter if letter.isprintable() else " " for letter in cause)
        super().__init__(printable[:MAX_CAUSE_LENGTH])
        self.refused, self.gone, self.wait_s = refused, gone, wait_s


def cause_of(error: BaseException) -> str:
    """The first cause: the libraries wrap "connection refused" in vaguer words."""
    while not getattr(error, "errno", None) and (inner := error.__cause__ or error.__context__):
        error = inner
    return str(error) or type(error).__name__
