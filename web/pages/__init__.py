"""What all pages share: the frame, the words, the forms and the status strip."""
