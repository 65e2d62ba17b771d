"""What a report says, its page, and its delivery."""
