"""Results for people: one `Document` for each kind, written for a console, LaTeX or a browser."""
