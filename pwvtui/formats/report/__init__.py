"""PDF reports: one session on one page, and a study's tables and plots."""
