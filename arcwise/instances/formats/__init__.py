"""One module a file format. `dispatch` picks among them."""
