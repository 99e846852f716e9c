"""An order's story, told from the journal by a core of our own. The live one does nothing for it.

`finding` locates the order and the messages that touched it, `replay` steps through those, `views`
copies the book before each, and `teller` puts the difference into words. `shares` works out every
allocation afresh, and its arithmetic is shown only if it gives the fills in the ledger.
"""
