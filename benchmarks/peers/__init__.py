"""Other solvers, each in its best honest form, behind one interface."""
