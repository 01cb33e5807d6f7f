"""Our own files: instances and plans, and the migration of every older version."""
