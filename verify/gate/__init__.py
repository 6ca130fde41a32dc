"""What `prove` and pytest share: finding a file's claims, and the lines that should have made one."""
