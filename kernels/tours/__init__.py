"""The search for the truck's shortest tour. It runs on the CPU only."""
