"""What the rules of `ExtensibleModel` are written with, and the checks on what they return."""
