"""Reports: one document model, rendered as HTML, as Markdown and in the terminal."""
