"""A FIX port and FIX DROP, behind the sessions that their gateway keeps."""
