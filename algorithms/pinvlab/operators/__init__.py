"""What a method is, and the forms in which it returns a pseudoinverse."""
