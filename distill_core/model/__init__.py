"""The five interfaces, and the values that pass between them."""
