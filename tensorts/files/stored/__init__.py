"""What `write_rds` adds to an R file so that it reads back whole, with its migrations."""
