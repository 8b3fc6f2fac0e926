"""Monthly selection: eligibility, reviews, weights and caps."""
