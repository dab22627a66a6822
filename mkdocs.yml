site_name: greenhaul
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  links:
    anchors: warn
extra_css: [manual.css]
nav:
  - Start here: index.md
  - Tutorials:
      - Look up a factor: factors.md
      - Inspect an unknown file: inspect.md
      - Audit your own export: audit.md
      - Audit from fuel records alone: fuel-records.md
      - A shipper's footprint: footprint.md
      - Fuel cards and calibration: calibration.md
      - An inventory of roads: inventory.md
      - Plan a depot's day: planning.md
      - Use your own optimiser: own-optimiser.md
      - The paper's case: paper.md
  - Reference:
      - Factors: factor-reference.md
      - Audits: audit-reference.md
      - A driver's day: drivers-day.md
      - Plans: planning-reference.md
      - Prices: prices.md
      - Formats: formats.md
      - API: api.md
  - Background:
      - Method: method.md
      - An audit by hand: audit-by-hand.md
      - How close is it?: closeness.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            separate_signature: true
            line_length: 90
            show_source: false
            filters: ["!^_"]
            merge_init_into_class: false
            show_labels: false
            group_by_category: false
            show_root_toc_entry: false
            heading_level: 3
