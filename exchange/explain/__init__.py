"""An order's story, told from the journal by a core of our own. The live one does nothing for it.

`finding` locates the order and the messages that touched it, `replay` steps through those, `views`
copies the book before each, and `teller` puts the difference into words. `continuous` and
`allocations` work out every share afresh, and their arithmetic is shown only if it gives the fills
in the ledger. `citations` has each rulebook's own numbers.
"""
