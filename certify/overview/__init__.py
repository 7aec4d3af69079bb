"""The answer in brief. It lies below `Result`, so that a result shows what a report shows."""
