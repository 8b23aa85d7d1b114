"""Case files in and out, and the text, numbers and sheets that any file holds."""
