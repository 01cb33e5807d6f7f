"""What `solve` does around a method: checks, margins, shared visits and updates."""
