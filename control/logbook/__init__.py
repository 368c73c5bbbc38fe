"""The log book: every use, change and fault."""
