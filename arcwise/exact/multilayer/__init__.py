"""The model of the multilayer problem, its LPs and its proof. Most of it serves one layer too."""
