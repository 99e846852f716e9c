"""Options 3, Sections 14 and 16: complex orders. A net price may be zero or negative."""
