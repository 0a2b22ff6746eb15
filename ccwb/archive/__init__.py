"""An output folder that is kept up to date, without ever losing a photograph."""
