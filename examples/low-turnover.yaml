# yaml-language-server: $schema=../schemas/guideline.schema.json
# A minimum stay and a lock-out, to keep turnover down.
format: 1
indices:
  EXSTEADY:
    extends: SOLWABIG
    name: Example Steady Carry Index
    rules:
      dollars: {require: currency == "USD" and not securitized}
      carry:                           # the higher-yielding half of what is left
        require: yield_to_maturity >= median(yield_to_maturity)
    membership:
      minimum_stay: 6                  # months in the index before a rule can remove a bond,
      despite_stay: [rating, maturity] # unless it is one of these
      lock_out: 3                      # months out before it can come back
