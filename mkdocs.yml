site_name: distmoo
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            separate_signature: true
            merge_init_into_class: true
            members: false
            extensions: [docs/column_docstrings.py]
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }

nav:
  - Start:
      - index.md
      - tutorial.md
      - coming-from.md
  - Using it:
      - problems.md
      - simulators.md
      - choosing.md
      - families.md
      - deciding.md
      - results.md
      - long-runs.md
      - clusters.md
  - Methods:
      - explore.md
      - cell-mapping.md
      - boxes.md
      - direct-search.md
      - evolution.md
      - directed-search.md
      - analysis.md
      - own-methods.md
  - Reference:
      - reference.md
      - reference/problems.md
      - reference/running.md
      - reference/results.md
      - reference/methods.md
      - reference/analyses.md
      - reference/judging.md
  - Background:
      - algorithms.md
      - benchmarks.md
      - architecture.md
