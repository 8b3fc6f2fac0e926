# A member may extend an index in a file that has not changed, so the hook takes every tracked
# definition and examples file, told from other YAML by `format: 1`, `indices:` or the schema link.
# `args` are git pathspecs: [":!drafts"] leaves a folder out.
- id: indexsmith-validate
  name: indexsmith validate
  description: Find every fault in bond index definitions.
  language: python
  entry: >-
    sh -c 'git grep -lzE -e "^format: *1[[:space:]]*(#.*)?$" -e "^indices:"
    -e "schema=.*(guideline|examples)[.]schema[.]json" -- "*.yaml" "*.yml" "$@"
    | xargs -0 indexsmith validate --' hook
  always_run: true
  pass_filenames: false
