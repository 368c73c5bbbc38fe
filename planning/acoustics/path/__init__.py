"""One path, term by term, on exact vector geometry and with side paths."""
