"""What is installed: `distill list`, and the same for programs."""
