# yaml-language-server: $schema=../schemas/guideline.schema.json
# Caps on several groups at once, and a floor.
format: 1
indices:
  EXCAPPED:
    extends: SOLWABIG
    name: Example Capped Corporate Index
    columns: {sector: text}            # a column of our own in the bonds table
    rules:
      corporate: {require: issuer_type == "corporate"}
    weighting:
      caps:                            # all hold at once, whatever their order
        - {by: issuer, max: 0.08}
        - {by: country, max: 0.40}
        - {by: sector, max: 0.25, min: 0.02}
