"""What is due, running it, storing it, and its status. Nothing here names a particular stage."""
