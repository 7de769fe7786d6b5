site_name: lifelines-gompertz
theme:
  name: material
  font: false
nav:
  - Getting started: index.md
  - Walk-throughs: [life-test.md, trial.md, extrapolation.md, lifespan.md, life-tables.md]
  - Reference:
      - models.md
      - diagnosis.md
      - fitting.md
      - regression.md
      - likelihoods.md
      - inference.md
      - plots.md
      - properties.md
      - simulation.md
      - saving.md
      - extending.md
  - Coming from flexsurv: flexsurv.md
  - The five papers: papers.md
  - Benchmarks: benchmarks.md
  - API reference: api.md
  - Architecture: architecture.md
hooks: [docs/mathml.py]
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
            filters: ["!^_"]
            heading_level: 3
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
