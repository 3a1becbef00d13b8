site_name: tensorts
site_description: Matrix and tensor time series in Python
use_directory_urls: false
strict: true
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
exclude_docs: site/
hooks: [docs/site/pages.py]

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., compat]
          options:
            extensions: [docs/site/docstrings.py]
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            members: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
            separate_signature: true

nav:
  - Start:
      - index.md
      - forecasting.md
      - distribution.md
      - choosing.md
      - from-r.md
  - Your data:
      - data.md
      - preparation.md
      - missing.md
      - files.md
  - Models:
      - tenar.md
      - shrinkage.md
      - sparse.md
      - reduced-rank.md
      - cointegration.md
      - lrtar.md
      - marac.md
      - factor-model.md
      - robust-factors.md
      - cp-factors.md
      - optima.md
  - After the fit:
      - results.md
      - analysis.md
      - inference.md
      - diagnostics.md
      - resampling.md
      - backtests.md
      - spillovers.md
  - Whole analyses:
      - Weather: vignettes/weather.md
      - Taxi trips: vignettes/jss.md
      - Returns: vignettes/fama_french.md
      - Low-rank returns: vignettes/lrtar.md
      - Flight delays: vignettes/flights.md
  - Reference:
      - reference/forecasting.md
      - reference/autoregressions.md
      - reference/covariates.md
      - reference/factors.md
      - reference/analysis.md
      - reference/plots.md
      - reference/data.md
      - reference/errors.md
      - reference/compat.md
  - The project:
      - performance.md
      - validation.md
      - architecture.md
      - CONTRIBUTING.md
