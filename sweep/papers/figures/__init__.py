"""Every computed figure of the papers, each a short declaration over the general tools."""
