"""The base of every error that is meant for a person."""


class PortalError(Exception):
    """A failure whose message names its cause and place, and is shown without a traceback."""
