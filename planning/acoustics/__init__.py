"""How sound travels outdoors: the terms of ISO 9613, shared by maps and single paths."""
