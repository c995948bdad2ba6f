"""What the add-on raises."""


class FieldError(ValueError):
    """A request that cannot be met. The message is for the artist, and nothing has changed."""
