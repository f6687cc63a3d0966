"""Alert rules, and the cases they open and close."""
