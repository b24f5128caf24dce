"""Writers of reports and other outside forms. Each yields its output piece by piece."""
