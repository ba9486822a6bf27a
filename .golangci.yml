version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - durationcheck
    - errorlint
    - makezero
    - nolintlint
    - unconvert
    - wastedassign
  settings:
    errorlint:
      # Wrapping an error makes it part of a contract, so %v is often the right choice.
      errorf: false
    staticcheck:
      checks: [all, -ST1003, -ST1005, -QF1001, -QF1008]
  exclusions:
    presets:
      # Close on a file that was only read, and printing.
      - std-error-handling

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable:
    - gofmt
