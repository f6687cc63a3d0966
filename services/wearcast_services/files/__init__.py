"""Reading the user's files. Every command and the upload page share these readers."""
