"""One module a command. Each parses its flags, calls the core or the runtime, and prints."""
