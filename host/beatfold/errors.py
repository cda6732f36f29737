"""What beatfold raises and warns with."""


class BeatfoldError(Exception):
    """Input or a situation that cannot be used. The message gives cause and remedy."""


class BeatfoldWarning(UserWarning):
    """The work went on, but the user should know something."""
