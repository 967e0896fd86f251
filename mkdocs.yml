site_name: pdrawdown
site_description: Drawdown risk for pandas
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            members_order: alphabetical
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false
nav:
  - Ten-minute start: index.md
  - Recipes: recipes.md
  - Gallery: gallery.md
  - Topics:
      - Your data: data.md
      - Checking the data: audit.md
      - Conventions: conventions.md
      - Calendars: calendars.md
      - CED: ced.md
      - Episodes and measures: episodes.md
      - Holding a portfolio: holding.md
      - Contributions and allocation: portfolios.md
      - Portfolio risk looking forward: scenarios.md
      - Inside skfolio: skfolio.md
      - Forecasts: forecasts.md
      - Acting on a drawdown: rules.md
      - Models: models.md
      - Closed forms: theory.md
      - Charts and the report: charts.md
      - Moving from other libraries: moving.md
  - Evidence:
      - Studies and published figures: studies.md
      - Benchmarks: benchmarks.md
      - Limits: limits.md
  - API reference:
      - The accessor: api/accessor.md
      - Charts: api/charts.md
      - Results: api/results.md
      - Models: api/models.md
      - Rules: api/rules.md
      - Theory: api/theory.md
      - Files, data sets, skfolio and errors: api/other.md
  - Architecture: architecture.md
