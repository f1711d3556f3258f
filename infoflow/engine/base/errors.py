"""The caller's errors, apart from ours."""


class InputError(ValueError):
    """Bad input. Whatever raised it is unchanged and still usable.

    `cause` says what is wrong, and `index` which update of a batch, if one is to blame.
    """

    def __init__(self, cause: str, index: int | None = None) -> None:
        super().__init__(cause if index is None else f"update {index}: {cause}")
        self.cause = cause
        self.index = index


class UnavailableError(Exception):
    """The request is fine, but cannot be served now."""


def show(value: object) -> str:
    """Quote a user's value for a message: short, and free of control characters."""
    try:
        text = repr(value)
    except ValueError:  # an integer of thousands of digits
        return "a huge number"
    return text if len(text) <= 60 else f"{text[:57]}..."
