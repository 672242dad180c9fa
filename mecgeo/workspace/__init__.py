"""One tab's work: the scenarios that Undo steps through, what is on screen, and their saving."""
