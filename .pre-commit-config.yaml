# The hooks run the tools of the active environment, so they are the versions that the tests use.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^depmt/.*\.py$
        pass_filenames: false
      - id: import-linter
        name: import-linter
        entry: lint-imports
        language: system
        files: ^depmt/.*\.py$
        pass_filenames: false
      - id: roxygen
        name: roxygen
        entry: Rscript -e 'roxygen2::roxygenise("r_bridge")'
        language: system
        files: ^r_bridge/(R/|man-roxygen/|DESCRIPTION)
        pass_filenames: false
