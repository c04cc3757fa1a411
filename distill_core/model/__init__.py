"""The parts that plugins give, and the values that pass between them."""
