"""Rules 716, 721 and 723: a module for each mechanism, over one life cycle and one allocation."""
