"""What all compiled code shares: vectors, random numbers and messages."""
