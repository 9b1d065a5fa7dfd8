"""A long run of generated problems, in search of an answer that is wrong and gives no warning."""
