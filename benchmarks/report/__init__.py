"""The measurements as Markdown and as pictures."""
