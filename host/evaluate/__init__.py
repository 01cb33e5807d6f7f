"""What a plan takes in time, load, battery and money, and whether it keeps the rules."""
