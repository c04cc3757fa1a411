"""What to say when a part is missing or mistyped, and the command that installs it."""
