from django.dispatch import Signal

# Sent after regions or units are stored, for the apps that keep something derived from them.
imported = Signal()
