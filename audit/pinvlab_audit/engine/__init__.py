"""The audit: plan the cases, run and judge them, and shrink what fails."""
