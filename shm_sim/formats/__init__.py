"""The parser: text to values and back."""
