"""One module a command. Each joins the stages up, and prints nothing."""
