# yaml-language-server: $schema=../schemas/guideline.schema.json
# An index with no parent, and the four ways to combine agencies' ratings.
format: 1
indices:
  EXQUALITY:
    name: Example High Quality Government Index
    currency: EUR
    calendar: [european_banking]
    schedule: {selection_offset: 4}
    fields:
      best: best_rating(issuer_sp_rating, issuer_moodys_rating, issuer_fitch_rating)
      worst: worst_rating(issuer_sp_rating, issuer_moodys_rating, issuer_fitch_rating)
      middle: middle_rating(issuer_sp_rating, issuer_moodys_rating, issuer_fitch_rating)
      average: average_rating(issuer_sp_rating, issuer_moodys_rating, issuer_fitch_rating)
    rules:
      government:
        require: issuer_type == "central_government" and instrument == "bond"
      plain: {require: coupon_type == "fixed" and issue_date <= selection_day}
      maturity: {require: maturity >= rebalance_day + years(1)}
      quality:                         # "A-" and "A3" are the same grade
        require: middle >= "A-" and worst >= "BBB-"
        to_enter: best >= "AA-"
    weighting:
      by: market_value * (1 if average >= "AA-" else 0.75)
    calculation: {formula: direct, decimals: 3}
