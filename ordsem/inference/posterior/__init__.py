"""What a fit says of each row's factors and classes."""
