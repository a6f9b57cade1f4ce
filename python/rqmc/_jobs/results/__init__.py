"""What jobs return: reports, advice and the saved form."""
