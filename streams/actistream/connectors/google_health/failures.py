"""What can go wrong with Google. Each message is a sentence of ours, which can be shown and logged."""

from actistream.errors import UserError


class Failed(UserError):
    """It may work later."""


class Throttled(Failed):
    def __init__(self, wait_s: float) -> None:
        super().__init__("Google has asked us to slow down.")
        self.wait_s = wait_s


class Expired(Failed):
    """The access token was not accepted."""


class BadRequest(Failed):
    """Google does not take the request in that form."""


class NotShared(Failed):
    """The patient has not allowed this kind of data."""


class DeadGrant(UserError):
    """Only the patient can put it right, by connecting again."""
