site_name: greenhaul
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  links:
    anchors: warn
nav:
  - First run: index.md
  - Look up a factor: factors.md
  - Audit emissions and costs: audit.md
  - Fuel cards and calibration: calibration.md
  - Plan routes: planning.md
  - Prices: prices.md
  - Formats: formats.md
  - Method: method.md
  - How close is it?: closeness.md
  - Benchmarks: benchmarks.md
  - API: api.md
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
