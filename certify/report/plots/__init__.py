"""What is drawn, and how. A plot is not a bound."""
