"""What a network would do, before it is bought."""
