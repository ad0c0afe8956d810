"""What theory finds besides its results. Each finding is a code, and only here has words."""
