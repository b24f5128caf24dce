"""What an audit goes by: polls of peers, verdicts on records, and other irregularities."""
