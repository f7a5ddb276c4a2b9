"""What writes the generated parts of the docs. `make docs` runs all of it."""
