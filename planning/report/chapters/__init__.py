"""The report's chapters. Each module's `blocks` gives its part of the document."""
