# yaml-language-server: $schema=../schemas/guideline.schema.json
# A column of our own, weights by expression, and a quarterly rebalance.
format: 1
indices:
  EXESG:
    extends: SOLWABIG
    name: Example ESG Tilted Corporate Index
    schedule: {months: [3, 6, 9, 12]}
    columns: {esg_score: number}       # from the bonds table, as the updates table changes it
    rules:
      corporate: {require: issuer_type == "corporate"}
      esg:                             # a bond with no score is out, and the run says so
        require: esg_score >= 30
        to_enter: esg_score >= 35
    weighting:
      by: market_value * (1.5 if esg_score >= 70 else 1 if esg_score >= 50 else 0.5)
      caps: [{by: issuer, max: 0.15}]
