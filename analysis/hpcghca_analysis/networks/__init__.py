"""What only networks have: their description, their theories, and the network of a result."""
