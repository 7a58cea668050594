"""The messages between vehicles, and the links that carry them."""
