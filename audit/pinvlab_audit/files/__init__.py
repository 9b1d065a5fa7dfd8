"""Reading and writing matrices and tables. Every command goes through these modules."""
