"""What units say of themselves, and the faults that follow from it."""
