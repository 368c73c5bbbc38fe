"""What a backup holds, by its names in the home."""

DATABASE, KEYS, HEADS = "uvaha.db", "keys.json", "logbook-heads"
SECRETS = KEYS, "logbook-key", "site-secret", "tls-ca.pem"
FOLDERS = "planning", "backdrops", "voices"
# The scratch copies of running jobs.
LEFT_OUT = "planning/jobs/"


def belongs(name: str) -> bool:
    folder, below, _ = name.partition("/")
    return folder in FOLDERS if below else name in (DATABASE, HEADS, *SECRETS)
