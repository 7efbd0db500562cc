"""From a model to machine code: its vector field, its Taylor jet, and their tangents."""
