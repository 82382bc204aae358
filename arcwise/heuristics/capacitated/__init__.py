"""The search for capacitated network design."""
