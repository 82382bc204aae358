"""The search for multilayer network design."""
