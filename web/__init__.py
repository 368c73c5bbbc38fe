"""The site, the API and the `uvaha` command: where planning and control meet."""
