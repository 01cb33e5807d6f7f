"""Reading instances and plans, whatever way they were saved."""
