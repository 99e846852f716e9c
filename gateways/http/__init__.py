"""The HTTP process: the operations API, monitoring and the console."""
