"""Running the venue's processes: each alone, or all under the supervisor."""
