"""What the dashboard asks of its web server."""
