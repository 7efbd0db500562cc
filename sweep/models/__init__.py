"""Models: equations as text, model files and the built-in food webs."""
