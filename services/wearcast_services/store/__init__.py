"""The store: SQLite or PostgreSQL behind the same code. Each module serves one group of tables."""
