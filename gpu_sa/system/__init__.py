"""The computer that a solve runs on: its files, its processors, its clock and signals."""
