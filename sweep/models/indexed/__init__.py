"""Index notation: equations for whole families of variables, with vectors and matrices."""
