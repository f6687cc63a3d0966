"""Where events come from: the files that people have, and the systems of a running plant."""
