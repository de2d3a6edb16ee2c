site_name: keynet
site_description: Musical key, mode and tonality for audio and MIDI

nav:
  - Home: index.md
  - Guides:
      - Tag your library: guides/tag-your-library.md
      - DJ programs: guides/dj-programs.md
      - Find what fits: guides/what-fits.md
      - Use it from Python: guides/python.md
      - Reproduce a paper: guides/reproduce-a-paper.md
      - A model of your own: guides/own-model.md
      - Labels in time: guides/labels-in-time.md
      - FAQ: guides/faq.md
      - Glossary: guides/glossary.md
  - Reference:
      - Finding keys:
          - Installing: reference/install.md
          - The command: reference/command.md
          - Input files: reference/input-files.md
          - Tags: reference/tags.md
          - The web page: reference/web.md
      - Research:
          - Training: reference/training.md
          - Evaluation: reference/evaluation.md
          - Datasets: reference/datasets.md
          - Label files: reference/label-files.md
          - Features: reference/features.md
          - Checkpoints and exports: reference/formats.md
      - Python:
          - The public names: api.md
          - Classes and functions: reference/python.md
  - Models:
      - Model card: models/model_card.md
      - Benchmarks: models/benchmarks.md
      - Methods: models/methods.md
      - Papers:
          - Su: models/papers/su.md
          - Duan, Lu and Zhang: models/papers/duan.md
          - Kanyange and Sin: models/papers/kanyange.md
          - İzmirli: models/papers/izmirli.md
          - Tanprasert: models/papers/tanprasert.md
  - Development:
      - Architecture: architecture.md
      - Making the data: development/data.md
      - Working on the web page: development/web.md

# Each warning fails the build. Do not pass --quiet: MkDocs then counts no warnings.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
use_directory_urls: false # so that site/index.html opens without a server

theme:
  name: material
  font: false # load nothing from other sites
  features: [navigation.tabs, navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's anchors, so that one link serves the site and the plain file.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
