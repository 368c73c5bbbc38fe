#!/usr/bin/env python
"""Django's command line, on the installation in UVAHA_HOME."""

import os
import sys


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "web.settings")
    from django.core.management import execute_from_command_line

    from web.home import create_home

    create_home()
    execute_from_command_line(sys.argv)


if __name__ == "__main__":
    main()
