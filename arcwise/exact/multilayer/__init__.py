"""The model and the relaxations of the multilayer problem. Most of it serves one layer as well."""
