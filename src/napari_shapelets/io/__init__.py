"""Reading micrographs; saving references and results."""
