"""The screens of a procedure, from rest to capture."""
