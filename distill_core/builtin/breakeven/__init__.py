"""The noise rate at which distilling stops paying."""
