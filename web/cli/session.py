"""What the commands that use an installation share."""

import getpass


def open_home() -> None:
    from web import home

    home.open_home()


def actor() -> str:
    """Who the log book names. No user's name has a space, so this cannot pass for one."""
    try:
        return f"{getpass.getuser()} (command line)"
    except (OSError, KeyError, ImportError):
        return "command line"
