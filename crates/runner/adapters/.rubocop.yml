AllCops:
  TargetRubyVersion: 2.7
  NewCops: disable
  SuggestExtensions: false
Style/StringLiterals:
  EnforcedStyle: double_quotes
Metrics/AbcSize:
  Max: 24
Naming/AccessorMethodName:
  Enabled: false
