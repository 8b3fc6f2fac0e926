"""Bond arithmetic: coupon periods, accrued interest, yield and risk."""
