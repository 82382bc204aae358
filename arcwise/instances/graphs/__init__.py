"""networkx graphs, in and out."""
