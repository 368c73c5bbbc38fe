from tests.support.receivers import endpoint, mailbox, post  # noqa: F401
