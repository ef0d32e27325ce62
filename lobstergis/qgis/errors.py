"""What the plugin raises."""


class LobsterGISError(Exception):
    """A problem that the user can put right; the message says how."""


class Cancelled(LobsterGISError):
    """The user stopped the job."""

    def __init__(self) -> None:
        super().__init__("Cancelled. Earlier results are untouched.")
