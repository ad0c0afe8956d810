"""What is said of a replicate of individuals, whose traits are a cloud that never rests."""
