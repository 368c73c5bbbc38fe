"""What the desk and the jobs do. The site's own process never imports this."""
