# yaml-language-server: $schema=../schemas/guideline.schema.json
# A composite of indices at fixed weights, reset once a year.
format: 1
indices:
  EXBARBELL:
    name: Example Treasury Barbell Index
    currency: USD                      # the components must be in it too
    calendar: [nyse, sifma]
    schedule: {months: [12]}           # the weights drift from one December to the next
    composite: {SOLUT13: 0.7, SOLUT20: 0.3}
