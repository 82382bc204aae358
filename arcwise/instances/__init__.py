"""Problem data, solutions and their checker, file formats, generators and samples."""
