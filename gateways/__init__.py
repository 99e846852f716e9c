"""The processes between the core and its users. Each owns only its sockets and timers."""
