class InputError(ValueError):
    """Input that cannot be used. The message names the file and the cause."""
