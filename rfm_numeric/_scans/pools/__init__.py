"""Where the cases of a scan run, and how a case that kills its worker is found."""
